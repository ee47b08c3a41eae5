//! Choosing resources from what was sensed: TS 36.213 14.1.1.6 for LTE, TS 38.214 8.1.4 for NR.
//!
//! The steps are numbered as in `docs/sidelink.md`.

use super::format::Generation;
use super::grid::{Resource, Slot, Span};
use super::pool::Pool;
use super::sensing::{History, Log};
use crate::base::random::Stream;
use rand::RngExt;
use std::collections::VecDeque;
use std::ops::RangeInclusive;

/// 3 dB.
const THRESHOLD_STEP: f32 = 1.995_262_3;
/// LTE's P_step, in its slots of a millisecond.
const LTE_STEP: Slot = 100;

/// What a node asks for.
#[derive(Clone)]
pub(super) struct Request {
    pub now: Slot,
    pub window: RangeInclusive<Slot>,
    pub width: u8,
    /// The node's own reservation interval, in slots.
    pub interval: Slot,
    /// How many times a candidate would be used: C.
    pub uses: Slot,
}

impl Request {
    pub fn one_off(now: Slot, window: RangeInclusive<Slot>, width: u8) -> Self {
        Self { now, window, width, interval: LTE_STEP, uses: 1 }
    }

    fn slots(&self) -> usize {
        (self.window.end() - self.window.start() + 1) as usize
    }

    /// At how many subchannels a candidate can begin.
    fn starts(&self, pool: &Pool) -> u8 {
        pool.subchannels - self.width + 1
    }

    /// How many candidates must be left. It is a share of all, whatever is excluded.
    fn wanted(&self, pool: &Pool) -> usize {
        (self.slots() * usize::from(self.starts(pool)) * pool.share_percent).div_ceil(100)
    }

    /// A candidate's part of a table of the window's slots by subchannels.
    #[inline]
    fn cells<'a>(&self, pool: &Pool, table: &'a [f32], candidate: &Resource) -> &'a [f32] {
        let row = (candidate.slot - self.window.start()) as usize * usize::from(pool.subchannels);
        &table[row..][candidate.span.subchannels()]
    }

    /// Step 4: visits, by their place in the window, the slots whose use would fall on `target`.
    #[inline]
    fn for_each_meeting(&self, target: Slot, mut visit: impl FnMut(usize)) {
        let (mut slot, mut uses) = (target, self.uses);
        while slot >= *self.window.start() && uses > 0 {
            if slot <= *self.window.end() {
                visit((slot - self.window.start()) as usize);
            }
            (slot, uses) = (slot - self.interval, uses - 1);
        }
    }
}

/// All that a node knows.
#[derive(Clone, Copy)]
pub(super) struct Knowledge<'a> {
    pub history: &'a History,
    pub log: &'a Log,
    /// Past slots in which it sent.
    pub deaf: &'a VecDeque<Slot>,
    /// Coming slots in which it will send. It has one transmitter.
    pub booked: &'a [Slot],
}

/// The resources that the MAC may draw from.
pub(super) fn candidates(
    pool: &Pool,
    request: &Request,
    knowledge: Knowledge<'_>,
    random: &mut Stream,
) -> Vec<Resource> {
    let mut left = after_exclusion(pool, request, knowledge);
    if pool.sensing && pool.generation == Generation::Lte {
        keep_quietest(pool, request, knowledge, &mut left, random);
    }
    left
}

/// Steps 1 to 7.
pub(super) fn after_exclusion(
    pool: &Pool,
    request: &Request,
    knowledge: Knowledge<'_>,
) -> Vec<Resource> {
    let starts = request.starts(pool);
    let mut is_free = vec![true; request.slots()];
    for &slot in knowledge.booked {
        request.for_each_meeting(slot, |place| is_free[place] = false);
    }
    if pool.sensing {
        shun_deaf_slots(pool, request, knowledge.deaf, &mut is_free);
    }
    let mut left = Vec::with_capacity(request.slots() * usize::from(starts));
    for (slot, _) in request.window.clone().zip(is_free).filter(|(_, is_free)| *is_free) {
        let span = |first| Span { first, width: request.width };
        left.extend((0..starts).map(|first| Resource { slot, span: span(first) }));
    }
    if pool.sensing {
        shun_reserved(pool, request, &reservations_mw(pool, request, knowledge), &mut left);
    }
    left
}

/// How many intervals ahead something seen in `slot` is projected.
#[inline]
fn projections(pool: &Pool, request: &Request, slot: Slot, interval: Slot) -> Slot {
    let horizon = match pool.generation {
        Generation::Lte => LTE_STEP,
        Generation::Nr => request.window.end() - request.now,
    };
    let is_short_and_recent = interval < horizon && request.now - slot <= interval;
    if is_short_and_recent { (horizon + interval - 1) / interval } else { 1 }
}

/// Step 5.
fn shun_deaf_slots(pool: &Pool, request: &Request, deaf: &VecDeque<Slot>, is_free: &mut Vec<bool>) {
    let (mut is_left, window) = (is_free.clone(), pool.sensed_slots(request.now));
    for &slot in deaf.iter().filter(|slot| window.contains(slot)) {
        for ahead in 1..=projections(pool, request, slot, pool.interval) {
            request.for_each_meeting(slot + ahead * pool.interval, |place| is_left[place] = false);
        }
    }
    // NR undoes the step if it leaves too few. LTE has no such rule, but must send somewhere.
    let wanted_slots = request.wanted(pool).div_ceil(request.starts(pool).into());
    let fewest = if pool.generation == Generation::Nr { wanted_slots } else { 1 };
    if is_left.iter().filter(|&&is_left| is_left).count() >= fewest {
        *is_free = is_left;
    }
}

/// Step 6: by slot and subchannel of the window, the highest RSRP of a reservation that meets it.
fn reservations_mw(pool: &Pool, request: &Request, knowledge: Knowledge<'_>) -> Vec<f32> {
    let (subchannels, sensed) = (usize::from(pool.subchannels), pool.sensed_slots(request.now));
    let mut reserved_mw = vec![0.0f32; request.slots() * subchannels];
    let decoded = knowledge.log.decoded(knowledge.history);
    for (burst, power_mw) in decoded.filter(|(burst, _)| sensed.contains(&burst.resource.slot)) {
        let (rsrp_mw, interval) = (power_mw * burst.element_share, Slot::from(burst.interval));
        let last = match interval {
            0 => 0,
            _ => projections(pool, request, burst.resource.slot, interval),
        };
        burst.resources().for_each(|Resource { slot, span }| {
            // Projected by no interval, it is a coming copy of this very packet.
            for ahead in 0..last + 1 {
                request.for_each_meeting(slot + ahead * interval, |place| {
                    for level_mw in &mut reserved_mw[place * subchannels..][span.subchannels()] {
                        *level_mw = level_mw.max(rsrp_mw);
                    }
                });
            }
        });
    }
    reserved_mw
}

/// Steps 3 and 7.
fn shun_reserved(pool: &Pool, request: &Request, reserved_mw: &[f32], left: &mut Vec<Resource>) {
    let level_mw = |it| request.cells(pool, reserved_mw, it).iter().copied().fold(0.0, f32::max);
    let levels_mw: Vec<_> = left.iter().map(level_mw).collect();
    let passing = |most_mw| levels_mw.iter().filter(|&&level_mw| level_mw <= most_mw).count();
    let (mut threshold_mw, wanted) = (pool.threshold_mw, request.wanted(pool).min(left.len()));
    while passing(threshold_mw) < wanted {
        threshold_mw *= THRESHOLD_STEP;
    }
    keep_up_to(threshold_mw, &levels_mw, left);
}

/// Steps 8 and 9. Noise is the same everywhere, so it is left out.
fn keep_quietest(
    pool: &Pool,
    request: &Request,
    Knowledge { history, log, deaf, .. }: Knowledge<'_>,
    left: &mut Vec<Resource>,
    random: &mut Stream,
) {
    let wanted = request.wanted(pool);
    if left.len() <= wanted {
        return;
    }
    let (subchannels, sensed) = (usize::from(pool.subchannels), pool.sensed_slots(request.now));
    let (first, period) = (*request.window.start(), request.interval.min(LTE_STEP));
    let mut sums_mw = vec![0.0; request.slots() * subchannels];
    for back in (period..=request.window.end() - sensed.start).step_by(period as usize) {
        let from = (first - back).max(sensed.start);
        let slots = from..(request.window.end() + 1 - back).min(sensed.end);
        let sums_mw = &mut sums_mw[(from + back - first) as usize * subchannels..];
        log.add_energy(history, slots, subchannels, sums_mw);
    }
    let mut monitored = vec![((sensed.end - sensed.start) / period) as f32; request.slots()];
    for slot in deaf.iter().filter(|slot| sensed.contains(slot)) {
        let later = monitored.iter_mut().skip((slot - first).rem_euclid(period) as usize);
        later.step_by(period as usize).for_each(|count| *count -= 1.0);
    }
    let rank = |candidate: &Resource| {
        let sum_mw: f32 = request.cells(pool, &sums_mw, candidate).iter().sum();
        let mean_mw = sum_mw / monitored[(candidate.slot - first) as usize].max(1.0);
        // Positive floats are in the order of their bits. Ties are broken at random, or all nodes
        // on a quiet channel would crowd into the same fifth.
        u64::from(mean_mw.to_bits()) << 32 | u64::from(random.random::<u32>())
    };
    let ranks: Vec<_> = left.iter().map(rank).collect();
    keep_up_to(*ranks.clone().select_nth_unstable(wanted - 1).1, &ranks, left);
}

/// Keeps the candidates whose value is at most `most`, without a branch that could be mispredicted.
fn keep_up_to<V: PartialOrd>(most: V, values: &[V], candidates: &mut Vec<Resource>) {
    let mut kept = 0;
    for (place, value) in values.iter().enumerate() {
        candidates[kept] = candidates[place];
        kept += usize::from(*value <= most);
    }
    candidates.truncate(kept);
}

/// Draws from `candidates` until `chosen` has `copies`, each in a slot of its own and near enough
/// to another for an SCI to tell of it, or until none is left. The result is in order of time.
pub(super) fn draw(
    mut candidates: Vec<Resource>,
    chosen: &mut Vec<Resource>,
    copies: usize,
    copy_gap: Slot,
    random: &mut Stream,
) {
    while chosen.len() < copies {
        let mut near = &candidates;
        let within_gap: Vec<_>;
        if !chosen.is_empty() {
            candidates.retain(|it| chosen.iter().all(|taken| taken.slot != it.slot));
            let is_near =
                |it: &Resource| chosen.iter().any(|taken| (taken.slot - it.slot).abs() <= copy_gap);
            within_gap = candidates.iter().copied().filter(is_near).collect();
            near = &within_gap;
        }
        if near.is_empty() {
            break;
        }
        chosen.push(near[random.random_range(0..near.len() as u32) as usize]);
    }
    chosen.sort_unstable();
}
