//! What lies between a sender and a unit at one moment, in a few bits.

/// A link's mean power over the link threshold. Fading and retries let a weaker one work at times.
pub(super) const WEAKEST_DIRECT_MARGIN: f32 = 0.5;
/// The margins from which a direct link has strength 1, 2, and so on.
const STRENGTH_MARGINS: [f32; 5] = [WEAKEST_DIRECT_MARGIN, 1.0, 2.0, 4.0, 16.0];
/// The costs still to go from which a dead end has depth 1, 2 and 3.
const DEAD_END_COSTS: [f32; 3] = [0.0, 3.5, 6.0];
const SHORTEST_M: f32 = 32.0;
const NO_PATH: u16 = 31;

/// Where greedy forwarding stops short of the unit.
pub(super) struct DeadEnd {
    /// Of the best path from there.
    pub cost: f32,
    /// Walking round the voids does not lead to the unit either.
    pub is_trap: bool,
}

/// Grades for the strength of the direct link, the cost of the best path, the dead end that greedy
/// forwarding meets, and the distance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Way(u16);

impl Way {
    pub const COUNT: usize = 1 << 16;
    pub const STRONGEST: u16 = STRENGTH_MARGINS.len() as u16;

    pub fn all() -> impl Iterator<Item = Self> {
        (0..=u16::MAX).map(Self)
    }

    /// `cost` is infinite without a path.
    pub fn new(margin: f32, cost: f32, dead_end: Option<DeadEnd>, distance_m2: f32) -> Self {
        let passed =
            |limits: &[f32], value| limits.iter().filter(|&&it| value >= it).count() as u16;
        // A float's exponent and first bits count doublings and their parts.
        let steps = |ratio: f32, shift: u32| (ratio.max(1.0).to_bits() - 1f32.to_bits()) >> shift;
        let cost = if cost.is_finite() { steps(cost, 21).min(30) as u16 } else { NO_PATH };
        let dead_end =
            dead_end.map_or(0, |it| u16::from(it.is_trap) << 2 | passed(&DEAD_END_COSTS, it.cost));
        let distance = steps(distance_m2 / (SHORTEST_M * SHORTEST_M), 22).min(31) as u16;
        Self(passed(&STRENGTH_MARGINS, margin) << 13 | dead_end << 10 | cost << 5 | distance)
    }

    pub fn index(self) -> usize {
        self.0.into()
    }

    /// From 0, for no direct link, to [`Self::STRONGEST`].
    pub fn strength(self) -> u16 {
        self.0 >> 13
    }

    /// From 0, where greedy forwarding arrives, to 3.
    pub fn dead_end(self) -> u16 {
        self.0 >> 10 & 3
    }

    pub fn is_trap(self) -> bool {
        self.0 >> 12 & 1 == 1
    }

    /// The base-2 logarithm of the transmissions that the best path takes, if there is one.
    pub fn cost_doublings(self) -> Option<f64> {
        Some(self.0 >> 5 & 31).filter(|&cost| cost != NO_PATH).map(|cost| f64::from(cost) / 4.0)
    }

    pub fn distance_doublings(self) -> f64 {
        f64::from(self.0 & 31) / 4.0
    }
}
