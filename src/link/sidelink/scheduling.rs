//! Gives packets their resources: reserved ones to beacons, and fresh ones to all else.

use super::format::Format;
use super::grid::{Resource, Slot};
use super::pool::{ACK_CONTENT_BYTES, Pool};
use super::reservation::{Reservation, draw_counter};
use super::selection::{self, Knowledge, Request};
use super::station::{Content, PROCESSES, Process, Station};
use super::{Event, Mac};
use crate::base::{NodeId, Time};
use crate::link::Frame;
use rand::RngExt;
use std::ops::RangeInclusive;

/// SAE J3161/1: so many beacons lie between two that go on a resource of their own.
const ONE_SHOT_EVERY: RangeInclusive<u32> = 2..=6;
/// How soon a node that found no slot, or was over the occupancy limit, tries again.
const RETRY_AFTER: Time = Time::from_millis(5);

/// Resources for one packet.
struct Grant {
    copies: Vec<Resource>,
    reserves: bool,
    unannounced: Option<Request>,
}

fn window(pool: &Pool, now: Slot, length: Slot) -> RangeInclusive<Slot> {
    now + pool.lead..=now + length
}

impl<T: Clone> Mac<T> {
    /// A beacon never waits in the queue: the next one would make it stale.
    pub(super) fn schedule_beacon(
        &mut self,
        node: NodeId,
        frame: Frame<T>,
        format: Format,
        now: Time,
    ) -> Result<(), Frame<T>> {
        let slot = self.pool.slot_at(now);
        let (station, pool) = self.station_and_pool(node);
        let allowed = station.occupancy.grant_beacon(pool, slot, format.width);
        let grant = match allowed {
            0 => None,
            _ if self.pool.reserve && !self.is_one_shot_due(node) => {
                self.reserved(node, slot, format.width)
            }
            _ => self.one_off(node, slot, self.pool.window, format.width),
        };
        let Some(mut grant) = grant else { return Err(frame) };
        grant.copies.truncate(allowed);
        self.begin(node, Content::Frame(frame), format, grant, slot);
        Ok(())
    }

    /// Gives resources to as many waiting frames as the node may send.
    pub(super) fn schedule_waiting(&mut self, node: NodeId, now: Time) {
        let slot = self.pool.slot_at(now);
        while let Some(station) = self.stations[node.index()].as_deref()
            && station.processes.len() < PROCESSES
            && let Some(format) =
                station.waiting.front().and_then(|it| self.pool.format_for(it.bytes))
        {
            let Some(grant) = self.one_off_within_limit(node, slot, format.width) else {
                if !std::mem::replace(&mut self.station(node).is_retrying, true) {
                    self.events.push(self.pool.start_of(slot) + RETRY_AFTER, Event::Retry(node));
                }
                return;
            };
            let Some(frame) = self.station(node).waiting.pop_front() else { return };
            self.begin(node, Content::Frame(frame), format, grant, slot);
        }
    }

    /// An acknowledgement passes the queue, and is not sent at all if it cannot be sent in time.
    pub(super) fn schedule_ack(&mut self, node: NodeId, to: NodeId, process: u64, now: Time) {
        let slot = self.pool.slot_at(now);
        if self.stations[node.index()].is_some()
            && let Some(format) = self.pool.format_for(self.pool.header_bytes + ACK_CONTENT_BYTES)
            && let Some(grant) = self.one_off_within_limit(node, slot, format.width)
        {
            self.begin(node, Content::Ack { to, process }, format, grant, slot);
        }
    }

    /// Resources for the process that begins next, as far as the limit on occupancy allows.
    fn one_off_within_limit(&mut self, node: NodeId, now: Slot, width: u8) -> Option<Grant> {
        let (station, pool) = self.station_and_pool(node);
        let allowed =
            Some(station.occupancy.copies_allowed(pool, now, width)).filter(|&n| n > 0)?;
        let mut grant = self.one_off(node, now, self.pool.one_off_window, width)?;
        grant.copies.truncate(allowed);
        let process = self.last_process + 1;
        let (station, pool) = self.station_and_pool(node);
        station.occupancy.note(pool, process, now, grant.copies.len() * usize::from(width));
        Some(grant)
    }

    fn is_one_shot_due(&mut self, node: NodeId) -> bool {
        if !self.pool.one_shots {
            return false;
        }
        if self.station(node).one_shot_in == 0 {
            self.station(node).one_shot_in = self.random.random_range(ONE_SHOT_EVERY);
        }
        self.station(node).one_shot_in -= 1;
        self.station(node).one_shot_in == 0
    }

    fn one_off(&mut self, node: NodeId, now: Slot, length: Slot, width: u8) -> Option<Grant> {
        let request = Request::one_off(now, window(&self.pool, now, length), width);
        let copies = self.select(node, &request)?;
        Some(Grant { copies, reserves: false, unannounced: Some(request) })
    }

    fn reserved(&mut self, node: NodeId, now: Slot, width: u8) -> Option<Grant> {
        let (window, mut unannounced) = (window(&self.pool, now, self.pool.window), None);
        let mut held = self.station(node).reservation.take();
        let reservation = match held.take_if(|held| held.serves(&self.pool, &window, width)) {
            Some(reservation) => reservation,
            None => {
                let counter = draw_counter(&self.pool, &mut self.random);
                let (interval, uses) = (self.pool.interval, 10 * Slot::from(counter));
                let request = unannounced.insert(Request { now, window, width, interval, uses });
                Reservation::new(self.select(node, request)?, counter)
            }
        };
        let (copies, rest) = reservation.take(&self.pool, &mut self.random);
        let reserves = rest.is_some();
        self.station(node).reservation = rest;
        Some(Grant { copies, reserves, unannounced })
    }

    fn candidates(&mut self, node: NodeId, request: &Request) -> Vec<Resource> {
        let (station, pool) = self.station_and_pool(node);
        let booked = station.booked(pool, request);
        let (history, log) = (&self.air.ears[node.index()].history, &self.air.log);
        let knowledge =
            Knowledge { history, log, deaf: &self.air.deaf[node.index()], booked: &booked };
        selection::candidates(&self.pool, request, knowledge, &mut self.random)
    }

    /// `None` if the node already sends in every slot of the window.
    fn select(&mut self, node: NodeId, request: &Request) -> Option<Vec<Resource>> {
        let (candidates, mut copies) = (self.candidates(node, request), Vec::new());
        let Pool { copies: wanted, copy_gap, .. } = self.pool;
        selection::draw(candidates, &mut copies, wanted, copy_gap, &mut self.random);
        (!copies.is_empty()).then_some(copies)
    }

    fn begin(
        &mut self,
        node: NodeId,
        content: Content<T>,
        format: Format,
        grant: Grant,
        now: Slot,
    ) {
        let Grant { copies, reserves, unannounced } = grant;
        self.last_process += 1;
        let (id, tally) = (self.last_process, self.spare_tallies.pop().unwrap_or_default());
        let process =
            Process { id, content, format, copies, sent: 0, reserves, unannounced, tally };
        self.await_first_copy(node, process, now);
    }

    fn await_first_copy(&mut self, node: NodeId, process: Process<T>, now: Slot) {
        let first = process.copies[0].slot;
        self.events.push(self.pool.start_of(first), Event::Send(node, process.id));
        if let Some(ahead) = self.pool.reevaluation
            && process.unannounced.is_some()
            && first - ahead > now
        {
            self.events
                .push(self.pool.start_of(first - ahead), Event::Reevaluate(node, process.id));
        }
        self.station(node).processes.push(process);
    }

    /// NR: runs the exclusion again, and replaces the copies that it now rules out.
    pub(super) fn reevaluate(&mut self, node: NodeId, id: u64, now: Slot) {
        let Some(mut process) = self.remove_process(node, id) else { return };
        if let Some(chosen_for) = &process.unannounced {
            let window = now + self.pool.lead..=*chosen_for.window.end();
            let request = Request { now, window, ..*chosen_for };
            // Its own reservation is what is being judged, and no obstacle.
            let mut own = self.station(node).reservation.take_if(|_| process.reserves);
            let (candidates, wanted) = (self.candidates(node, &request), process.copies.len());
            let mut copies = process.copies.clone();
            copies.retain(|copy| candidates.contains(copy));
            selection::draw(candidates, &mut copies, wanted, self.pool.copy_gap, &mut self.random);
            let has_moved = !copies.is_empty() && copies != process.copies;
            if let Some(mut reservation) = own.take() {
                if has_moved {
                    reservation.follow(&self.pool, &copies);
                }
                self.station(node).reservation = Some(reservation);
            }
            if has_moved {
                return self.await_first_copy(node, Process { copies, ..process }, now);
            }
        }
        process.unannounced = None;
        self.station(node).processes.push(process);
    }

    pub(super) fn remove_process(&mut self, node: NodeId, id: u64) -> Option<Process<T>> {
        let station = self.stations[node.index()].as_deref_mut()?;
        Some(station.processes.swap_remove(station.place_of(id)?))
    }

    fn station_and_pool(&mut self, node: NodeId) -> (&mut Station<T>, &Pool) {
        let station = self.stations[node.index()].as_deref_mut();
        (station.expect("a node that sends is switched on"), &self.pool)
    }

    pub(super) fn station(&mut self, node: NodeId) -> &mut Station<T> {
        self.station_and_pool(node).0
    }
}
