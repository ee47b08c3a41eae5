//! One node's packets, from the queue to the last copy.

use super::air::Tally;
use super::format::{Format, Generation};
use super::grid::{Resource, Slot};
use super::occupancy::Occupancy;
use super::pool::Pool;
use super::reservation::Reservation;
use super::selection::Request;
use crate::base::NodeId;
use crate::link::Frame;
use std::collections::VecDeque;

/// The packets for which a node may hold resources or await an answer at one time.
pub(super) const PROCESSES: usize = 8;

pub(super) struct Station<T> {
    /// Frames that have no resources yet.
    pub waiting: VecDeque<Frame<T>>,
    pub processes: Vec<Process<T>>,
    pub reservation: Option<Reservation>,
    /// Beacons until the next one-shot; 0 if that is yet to be drawn.
    pub one_shot_in: u32,
    pub occupancy: Occupancy,
    /// The node's count of busy subchannels when the busy ratio was last taken.
    pub busy_before: u64,
    /// It will look at `waiting` again without being prompted.
    pub is_retrying: bool,
}

/// One attempt at sending one packet.
pub(super) struct Process<T> {
    pub id: u64,
    pub content: Content<T>,
    pub format: Format,
    /// In order of time.
    pub copies: Vec<Resource>,
    /// How many of them have gone on the air.
    pub sent: usize,
    /// Whether its SCI announces the node's reservation.
    pub reserves: bool,
    /// What its resources were chosen for, while no SCI has announced them.
    pub unannounced: Option<Request>,
    pub tally: Tally,
}

pub(super) enum Content<T> {
    Frame(Frame<T>),
    Ack { to: NodeId, process: u64 },
}

impl<T> Station<T> {
    pub fn new(busy_before: u64, occupancy: Occupancy) -> Self {
        Self {
            waiting: VecDeque::new(),
            processes: Vec::new(),
            reservation: None,
            one_shot_in: 0,
            occupancy,
            busy_before,
            is_retrying: false,
        }
    }

    pub fn place_of(&self, id: u64) -> Option<usize> {
        self.processes.iter().position(|process| process.id == id)
    }

    /// The coming slots in which the node will send, as far as they can bear on `request`.
    pub fn booked(&self, pool: &Pool, request: &Request) -> Vec<Slot> {
        let coming = self.processes.iter().flat_map(|process| &process.copies[process.sent..]);
        let mut slots: Vec<_> = coming.map(|copy| copy.slot).collect();
        if let Some(reservation) = &self.reservation {
            reservation.slots_until(pool, *request.window.end(), &mut slots);
        }
        slots
    }
}

impl<T> Process<T> {
    /// What the SCI of the next copy says of the others: LTE's names the other one, even if that is
    /// past, and NR's the next two.
    pub fn others(&self, pool: &Pool) -> [Option<(i8, u8)>; 2] {
        let own = self.copies[self.sent].slot;
        let from = if pool.generation == Generation::Lte { 0 } else { self.sent };
        let mut others = self.copies[from..]
            .iter()
            .filter(|copy| copy.slot != own && (copy.slot - own).abs() <= pool.copy_gap)
            .map(|copy| ((copy.slot - own) as i8, copy.span.first));
        [others.next(), others.next()]
    }
}
