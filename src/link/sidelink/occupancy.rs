//! The limit on a node's share of the channel (CR), by the busy ratio that it measures (CBR).

use super::grid::Slot;
use super::pool::Pool;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum OccupancyLimit {
    None,
    /// TS 103 574, at the priority of awareness messages.
    Etsi,
    /// At the priority of basic safety messages.
    J3161,
}

impl OccupancyLimit {
    fn at(self, busy_ratio: f64) -> f64 {
        let limits = match self {
            Self::None => [1.0; 4],
            Self::Etsi => [1.0, 0.03, 0.006, 0.003],
            Self::J3161 => [0.08, 0.03, 0.015, 0.015],
        };
        limits[[0.3, 0.65, 0.8].iter().filter(|&&step| busy_ratio > step).count()]
    }
}

/// What one node was granted in the last second.
pub(super) struct Occupancy {
    /// Of the last whole tenth of a second.
    pub busy_ratio: f64,
    /// For packets other than beacons, each with its process.
    grants: VecDeque<(Use, u64)>,
    /// Every beacon that was made, with what it got.
    beacons: VecDeque<Use>,
    /// From 0 to 1. It keeps neighbours from dropping their beacons at the same moments.
    phase: f64,
}

#[derive(Clone, Copy)]
struct Use {
    slot: Slot,
    subchannels: usize,
}

impl Occupancy {
    pub fn new(phase: f64) -> Self {
        Self { busy_ratio: 0.0, grants: VecDeque::new(), beacons: VecDeque::new(), phase }
    }

    /// The subchannels in a second that the limit leaves beside the `grants`; `None` without one.
    fn budget(&mut self, pool: &Pool, now: Slot) -> Option<usize> {
        (pool.occupancy_limit != OccupancyLimit::None).then(|| {
            let second = 1000 * pool.slots_per_ms;
            while self.grants.pop_front_if(|(it, _)| it.slot <= now - second).is_some() {}
            while self.beacons.pop_front_if(|it| it.slot <= now - second).is_some() {}
            let all = (second * Slot::from(pool.subchannels)) as f64;
            let most = (pool.occupancy_limit.at(self.busy_ratio) * all + 1e-6) as usize;
            most.saturating_sub(self.grants.iter().map(|(it, _)| it.subchannels).sum())
        })
    }

    /// Grants a beacon of `width` subchannels its copies. Further copies go first. Then beacons are
    /// thinned evenly, as a second's worth in a row would leave a long silence after it.
    pub fn grant_beacon(&mut self, pool: &Pool, now: Slot, width: u8) -> usize {
        let Some(budget) = self.budget(pool, now) else { return pool.copies };
        let width = usize::from(width);
        let mut copies = (budget / (width * (self.beacons.len() + 1))).min(pool.copies);
        if copies == 0 {
            let per_slot = budget as f64 / (width as Slot * 1000 * pool.slots_per_ms) as f64;
            let turn = |slot: Slot| (slot as f64 * per_slot + self.phase).floor();
            let before = self.beacons.back();
            copies = usize::from(before.is_some_and(|before| turn(now) > turn(before.slot)));
        }
        self.beacons.push_back(Use { slot: now, subchannels: copies * width });
        copies
    }

    /// How many copies of any other packet may go now.
    pub fn copies_allowed(&mut self, pool: &Pool, now: Slot, width: u8) -> usize {
        let Some(budget) = self.budget(pool, now) else { return pool.copies };
        let room = budget.saturating_sub(self.beacons.iter().map(|it| it.subchannels).sum());
        (room / usize::from(width)).min(pool.copies)
    }

    pub fn note(&mut self, pool: &Pool, process: u64, now: Slot, subchannels: usize) {
        if pool.occupancy_limit != OccupancyLimit::None {
            self.grants.push_back((Use { slot: now, subchannels }, process));
        }
    }

    /// The packet was taken back before it was sent.
    pub fn cancel(&mut self, process: u64) {
        self.grants.retain(|&(_, other)| other != process);
    }
}
