//! Every packet of one protocol, counted where it was sent and where it was lost.

use super::Grid;
use crate::base::Time;
use crate::map::Streets;
use crate::mobility::Crash;
use crate::network::nodes::Nodes;
use crate::network::records::{Outcome, PacketRecord};
use crate::output::sample::{Place, place};
use crate::output::summary::ratio;
use serde::{Deserialize, Serialize};
use std::ops::AddAssign;
use std::sync::Arc;

const LOSS_CELL_M: u32 = 10;
const SQUARE_M: u32 = 50;

/// Of the packets sent from one place.
#[derive(Clone, Copy, Default, Deserialize, Serialize)]
#[serde(from = "[u64; 6]", into = "[u64; 6]")]
pub(crate) struct Tally {
    pub sent: u64,
    pub reachable: u64,
    pub delivered: u64,
    pub on_time: u64,
    delay_sum_us: u64,
    delay_max_us: u64,
}

impl Tally {
    /// With fewer packets, a place's shares say little.
    pub const FEW: u64 = 10;
    /// The classes in which maps show a share, each with the least that belongs to it.
    pub const CLASSES: [(f64, &str); 4] =
        [(0.9, "90% or more"), (0.75, "75 to 90%"), (0.5, "50 to 75%"), (0.0, "under 50%")];

    pub fn share(&self, packets: u64) -> Option<f64> {
        ratio(packets as f64, self.sent as f64)
    }

    /// The packets that were late or lost.
    pub fn missed(&self) -> u64 {
        self.sent.saturating_sub(self.on_time)
    }

    pub fn delay_mean_ms(&self) -> Option<f64> {
        ratio(self.delay_sum_us as f64 / 1e3, self.delivered as f64)
    }

    pub fn delay_max_ms(&self) -> Option<f64> {
        (self.delivered > 0).then_some(self.delay_max_us as f64 / 1e3)
    }
}

impl From<[u64; 6]> for Tally {
    fn from([sent, reachable, delivered, on_time, delay_sum_us, delay_max_us]: [u64; 6]) -> Self {
        Self { sent, reachable, delivered, on_time, delay_sum_us, delay_max_us }
    }
}

impl From<Tally> for [u64; 6] {
    fn from(it: Tally) -> Self {
        [it.sent, it.reachable, it.delivered, it.on_time, it.delay_sum_us, it.delay_max_us]
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        let [own, more] = [*self, other].map(<[u64; 6]>::from);
        let sums = Self::from(std::array::from_fn(|at| own[at].saturating_add(more[at])));
        *self = Self { delay_max_us: self.delay_max_us.max(other.delay_max_us), ..sums };
    }
}

/// Packets that were lost near each other: their number, and the sums of their x and y.
#[derive(Clone, Copy, Default, Deserialize, Serialize)]
pub(crate) struct Spot(pub [i64; 3]);

impl Spot {
    pub fn packets(self) -> i64 {
        self.0[0]
    }

    pub fn centre(self) -> Place {
        [self.0[1], self.0[2]].map(|sum| (sum as f64 / self.packets() as f64).round() as i32)
    }
}

impl AddAssign for Spot {
    fn add_assign(&mut self, other: Self) {
        self.0 = std::array::from_fn(|at| self.0[at].saturating_add(other.0[at]));
    }
}

/// Times are on the traffic's clock.
#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub(crate) struct IncidentPlace {
    pub seed: u64,
    pub index: usize,
    pub vehicle: String,
    pub place: Place,
    pub street: String,
    pub start_s: f64,
    pub end_s: f64,
}

impl IncidentPlace {
    pub fn new(crash: &Crash, seed: u64, origin: Time, streets: &Streets) -> Self {
        Self {
            seed,
            index: crash.incident.index,
            vehicle: crash.vehicle.clone(),
            place: place(crash.incident.position),
            street: streets.name_at(crash.incident.position).to_owned(),
            start_s: (origin + crash.time).secs(),
            end_s: (origin + crash.incident.until).secs(),
        }
    }
}

/// `streets` and `squares` together hold each packet once.
#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct Coverage {
    pub protocol: String,
    /// By stretch.
    pub streets: Vec<Tally>,
    /// What units sent, and vehicles that were on no street.
    pub squares: Grid<Tally>,
    /// The kind is the index of the outcome.
    pub losses: Grid<Spot>,
    pub incidents: Vec<IncidentPlace>,
}

impl Coverage {
    pub fn total(&self) -> Tally {
        let mut total = Tally::default();
        self.streets.iter().chain(self.squares.cells.values()).for_each(|&tally| total += tally);
        total
    }

    /// `other` must be of the same streets.
    pub(super) fn merge(&mut self, other: Self) {
        self.streets.iter_mut().zip(other.streets).for_each(|(own, more)| *own += more);
        self.squares.merge(other.squares);
        self.losses.merge(other.losses);
        self.incidents.extend(other.incidents);
    }
}

pub(crate) struct CoverageCounter {
    streets: Arc<Streets>,
    /// By node index, for the scenario's own nodes.
    is_unit: Vec<bool>,
    deadline: Time,
    pub(in crate::output) coverage: Coverage,
}

impl CoverageCounter {
    pub fn new(protocol: &str, streets: Arc<Streets>, nodes: &Nodes, deadline: Time) -> Self {
        let coverage = Coverage {
            protocol: protocol.to_owned(),
            streets: vec![Tally::default(); streets.stretches.len()],
            squares: Grid::new(SQUARE_M),
            losses: Grid::new(LOSS_CELL_M),
            incidents: Vec::new(),
        };
        let is_unit = nodes.scripted().iter().map(|node| node.track.velocity.length() == 0.0);
        Self { streets, is_unit: is_unit.collect(), deadline, coverage }
    }

    pub fn add(&mut self, PacketRecord { origin, fate, outcome, end_position, .. }: &PacketRecord) {
        let delay = fate.delivery.map(|delivery| delivery.time - origin.sent);
        let delay_us = delay.map_or(0, |delay| delay.rounded_micros() as u64);
        let tally = Tally {
            sent: 1,
            reachable: origin.reachable.into(),
            delivered: delay.is_some().into(),
            on_time: delay.is_some_and(|delay| delay <= self.deadline).into(),
            delay_sum_us: delay_us,
            delay_max_us: delay_us,
        };
        // What a unit sends says nothing about the street that it stands in.
        let is_unit = self.is_unit.get(origin.source.index()) == Some(&true);
        match (!is_unit).then(|| self.streets.at(origin.position)).flatten() {
            Some(stretch) => self.coverage.streets[stretch] += tally,
            None => self.coverage.squares.add(place(origin.position), 0, tally),
        }
        if let Outcome::Lost(_) = outcome {
            let at = place(*end_position);
            self.coverage.losses.add(at, outcome.index(), Spot([1, at[0].into(), at[1].into()]));
        }
    }
}
