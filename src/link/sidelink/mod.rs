//! Cellular sidelink without a base station: LTE-V2X mode 4 and NR-V2X mode 2.
//!
//! Time is cut into slots and the band into subchannels. Nobody listens before sending; a node
//! chooses its resources ahead, from what it has sensed. `docs/sidelink.md` gives each rule's source.

mod air;
mod emission;
mod exchange;
mod format;
mod grid;
mod occupancy;
mod pool;
mod reservation;
mod scheduling;
mod selection;
mod sensing;
mod settings;
mod station;
#[cfg(test)]
mod tests;

pub(crate) use pool::{Load, Pool};
pub(crate) use settings::SidelinkSettings;

use super::{Access, Frame, MacSettings, Notice, Purpose};
use crate::base::motion::Motion;
use crate::base::queue::EventQueue;
use crate::base::random::{self, Stream};
use crate::base::{NodeId, SettingError, Time};
use crate::radio::{Propagation, RadioSettings};
use air::{Air, Shot, Tally};
use grid::Resource;
use occupancy::{Occupancy, OccupancyLimit};
use rand::RngExt;
use station::{Content, Station};

/// The span over which the occupancy limit takes the busy ratio.
const BUSY_WINDOW: Time = Time::from_millis(100);

/// Why a protocol that relies on 802.11 is refused.
pub(crate) const LACKS_WIFI_TIMING: &str = "needs 802.11's timing (backoff slots, interframe \
    spaces and carrier sense), which sidelink does not have";

/// The MACs of all nodes, and the medium between them.
pub(super) struct Mac<T> {
    pub pool: Pool,
    settings: MacSettings,
    pub radio: Box<dyn Propagation>,
    /// What the last step brought. The caller empties it.
    pub notices: Vec<Notice<T>>,
    /// The first frame that was asked for and can never be sent, and why.
    pub fault: Option<SettingError>,
    air: Air,
    /// By node; `None` while it is off.
    stations: Vec<Option<Box<Station<T>>>>,
    events: EventQueue<Event>,
    random: Stream,
    /// The key to every draw from the error curve.
    luck: u64,
    last_process: u64,
    /// The copies of the slot that is starting, and their processes.
    shots: Vec<Shot>,
    shooting: Vec<u64>,
    ended: Ended,
    spare_tallies: Vec<Tally>,
}

/// The packet of which a copy ended last.
#[derive(Default)]
struct Ended {
    tally: Tally,
    /// How many of its receivers had it from earlier copies.
    heard_before: usize,
    copies: Vec<Resource>,
}

/// Each comes at the start of a slot. Most name a node and one of its processes.
#[derive(Clone, Copy)]
enum Event {
    Send(NodeId, u64),
    /// With the number of nodes that had the packet before this copy.
    End(NodeId, u64, usize),
    Reevaluate(NodeId, u64),
    AckTimeout(NodeId, u64),
    Retry(NodeId),
    MeasureBusyRatios,
}

impl<T: Clone> Mac<T> {
    pub fn new(
        settings: MacSettings,
        pool: &Pool,
        radio: &RadioSettings,
        propagation: Box<dyn Propagation>,
        seed: u64,
    ) -> Self {
        let mut pool = pool.clone();
        if radio.sidelink_levels_dbm().is_none() {
            (pool.in_band_emission, pool.match_control_range) = (false, false);
        }
        let mut events = EventQueue::default();
        if pool.occupancy_limit != OccupancyLimit::None {
            events.push(BUSY_WINDOW, Event::MeasureBusyRatios);
        }
        Self {
            air: Air::new(&pool, radio),
            pool,
            settings,
            radio: propagation,
            notices: Vec::new(),
            fault: None,
            stations: Vec::new(),
            events,
            random: random::stream(seed, "resource selection"),
            luck: random::mix(seed, "block errors"),
            last_process: 0,
            shots: Vec::new(),
            shooting: Vec::new(),
            ended: Ended::default(),
            spare_tallies: Vec::new(),
        }
    }

    pub fn begin_epoch(&mut self, motion: &Motion) {
        self.stations.resize_with(motion.node_count(), || None);
        self.air.make_room(motion.node_count());
        self.radio.begin_epoch(motion);
    }

    pub fn switch_on(&mut self, node: NodeId, _now: Time) {
        let busy_before = self.air.ears[node.index()].busy_subchannels;
        let occupancy = Occupancy::new(self.random.random());
        self.stations[node.index()] = Some(Box::new(Station::new(busy_before, occupancy)));
    }

    /// Drops the node's packets and all that it has sensed.
    pub fn switch_off(&mut self, node: NodeId) {
        self.stations[node.index()] = None;
        self.air.forget(node);
    }

    pub fn overhead_bytes(&self) -> u32 {
        self.pool.header_bytes
    }

    /// Both are that of the nominal packet during its slot.
    pub fn rates_kbps(&self) -> [u32; 2] {
        [8 * self.pool.nominal.capacity_bytes * self.pool.slots_per_ms as u32; 2]
    }

    pub fn airtime(&self) -> Time {
        self.pool.slot_length()
    }

    pub fn table_bytes(&self) -> u32 {
        self.pool.table_bytes()
    }

    /// A beacon waits many slots, so there is nothing to fetch yet.
    pub fn prefetch(&self, _node: NodeId) {}

    /// Gives the frame back if the queue is full, or if it is a beacon over the occupancy limit.
    pub fn enqueue(&mut self, node: NodeId, frame: Frame<T>, now: Time) -> Result<(), Frame<T>> {
        let format = self.pool.format_for(frame.bytes);
        let is_timed = frame.access != Access::Contend || frame.reserve != Time::ZERO;
        let Some(format) = format.filter(|_| !is_timed) else {
            let content_bytes = frame.bytes.saturating_sub(self.pool.header_bytes);
            let fit = self.pool.check_fit("protocols", "lists one whose frame", content_bytes);
            let timed =
                SettingError::new("protocols", format!("lists one that {LACKS_WIFI_TIMING}"));
            self.fault.get_or_insert(fit.err().unwrap_or(timed));
            return Err(frame);
        };
        let Some(Some(station)) = self.stations.get_mut(node.index()) else { return Err(frame) };
        if frame.purpose == Purpose::Beacon {
            return self.schedule_beacon(node, frame, format, now);
        }
        if station.waiting.len() >= self.settings.queue {
            return Err(frame);
        }
        let is_overtaken = |other: &Frame<T>| !other.urgent && other.progress.started.is_none();
        let place = frame.urgent.then(|| station.waiting.iter().position(is_overtaken)).flatten();
        station.waiting.insert(place.unwrap_or(station.waiting.len()), frame);
        self.schedule_waiting(node, now);
        Ok(())
    }

    /// Takes back the frames for which `unwanted` holds, until their first copy is on the air.
    pub fn withdraw(
        &mut self,
        node: NodeId,
        now: Time,
        mut unwanted: impl FnMut(&Frame<T>) -> bool,
    ) -> Vec<Frame<T>> {
        let Some(station) = self.stations[node.index()].as_deref_mut() else { return Vec::new() };
        station.processes.sort_unstable_by_key(|process| process.id);
        let mut withdrawn = Vec::new();
        for process in station.processes.extract_if(.., |process| {
            matches!(&process.content, Content::Frame(frame) if process.sent == 0 && unwanted(frame))
        }) {
            station.occupancy.cancel(process.id);
            if let Content::Frame(frame) = process.content {
                withdrawn.push(frame);
            }
        }
        for frame in std::mem::take(&mut station.waiting) {
            if unwanted(&frame) { withdrawn.push(frame) } else { station.waiting.push_back(frame) }
        }
        self.schedule_waiting(node, now);
        withdrawn
    }

    /// Each slot counts with the share of its subchannels that were busy (TS 36.214 5.1.30).
    pub fn busy_time(&self, node: NodeId, _now: Time) -> Time {
        let busy_subchannels = self.air.ears[node.index()].busy_subchannels as i64;
        self.pool.slot_length() * busy_subchannels / self.pool.subchannels.into()
    }

    /// The nodes that have decoded the packet of which a copy ended last.
    pub fn receivers(&self) -> &[NodeId] {
        &self.ended.tally.receivers
    }

    /// Those of them that had not done so before this copy.
    pub fn new_receivers(&self) -> &[NodeId] {
        &self.receivers()[self.ended.heard_before..]
    }

    /// Appends the nodes that lost the packet that ended last, but would not on a quiet channel.
    pub fn audible(&self, nodes: &mut Vec<NodeId>) {
        nodes.extend_from_slice(&self.ended.tally.audible);
    }

    pub fn airings(&self) -> impl Iterator<Item = [Time; 2]> {
        self.ended
            .copies
            .iter()
            .map(|copy| [copy.slot, copy.slot + 1].map(|slot| self.pool.start_of(slot)))
    }

    pub fn next_time(&self) -> Time {
        self.events.next_time()
    }

    /// Ends one copy. Once all have ended, it starts the next slot with everything that it holds.
    pub fn step(&mut self, motion: &Motion) {
        let now = self.next_time();
        while self.next_time() == now
            && let Some((_, event)) = self.events.pop()
        {
            match event {
                Event::End(node, id, heard_before) => {
                    return self.on_end(node, id, heard_before, now);
                }
                Event::Send(node, id) => self.on_send(node, id, now),
                Event::Reevaluate(node, id) => self.reevaluate(node, id, self.pool.slot_at(now)),
                Event::AckTimeout(node, id) => self.conclude(node, id, false, now),
                Event::Retry(node) => {
                    self.stations[node.index()].iter_mut().for_each(|it| it.is_retrying = false);
                    self.schedule_waiting(node, now);
                }
                Event::MeasureBusyRatios => self.measure_busy_ratios(motion, now),
            }
        }
        if !self.shots.is_empty() {
            self.fire(motion, now);
        }
    }

    fn measure_busy_ratios(&mut self, motion: &Motion, now: Time) {
        let all = (self.pool.slot_at(BUSY_WINDOW) * i64::from(self.pool.subchannels)) as f64;
        for &node in motion.present() {
            let busy = self.air.ears[node.index()].busy_subchannels;
            let station = self.station(node);
            let before = std::mem::replace(&mut station.busy_before, busy);
            station.occupancy.busy_ratio = (busy - before) as f64 / all;
        }
        self.events.push(now + BUSY_WINDOW, Event::MeasureBusyRatios);
    }
}
