//! When a node sends its safety messages under SAE J2945/1 or J3161/1, and how strongly.
//!
//! A node goes by its own sensors and by the messages that it has received.

use crate::base::motion::Track;
use crate::base::random::{self, Stream};
use crate::base::{NodeId, Time};
use crate::link::congestion::sae::{FULL_POWER_DBM, Laws, early_chance};
use crate::link::congestion::{CongestionSettings, Control, WINDOW};
use crate::network::world::World;
use rand::RngExt;
use rustc_hash::FxHashMap;

const NEIGHBOURHOOD_M: f64 = 100.0;
/// Nobody comes from farther than this into the neighbourhood before being forgotten.
const NOTED_M: f64 = 200.0;
const MEMORY: Time = Time::from_millis(1000);
const JITTER: Time = Time::from_millis(5);
/// A message is not moved up by less than this.
const SLACK: Time = Time::from_millis(25);
const HARD_BRAKING_MPS2: f64 = 0.4 * 9.81;
/// An error this large is no driving: the vehicle has re-entered the highway, or was teleported.
const JUMP_M: f64 = 50.0;
const HIGHEST_PRESUMED_LOSS: f64 = 0.3;
const MOST_PRESUMED_LOSSES: u8 = 3;
const LOSS_SECONDS: usize = 5;

pub(super) struct Sae {
    /// Zero on sidelink, where the reservation decides the moment.
    jitter: Time,
    sends_early: bool,
    /// By node; `None` while it is absent.
    stations: Vec<Option<Box<Station>>>,
    random: Stream,
}

#[derive(Default)]
struct Station {
    laws: Laws,
    /// Its busy time at the last measurement.
    busy: Option<Time>,
    heard: FxHashMap<NodeId, (Message, Time)>,
    /// By second, in a ring: messages of neighbours that arrived, and that their numbers show missing.
    tallies: [[u32; 2]; LOSS_SECONDS],
    second: usize,
    latest: Option<Message>,
    due: Time,
    /// The latest message that neighbours presumably have, and how many have followed it.
    presumed: Option<(Message, u8)>,
    speed_mps: f64,
    brakes_hard: bool,
}

#[derive(Clone, Copy)]
struct Message {
    number: u32,
    made: Time,
    track: Track,
}

impl Message {
    fn distance_m(&self, own: Track, now: Time) -> f64 {
        self.track.after((now - self.made).secs()).distance(own.origin)
    }
}

/// What a node is to do after a measurement.
pub(super) enum Order {
    SendEarly,
    SendAt(Time),
}

fn sensed(World { sensors, motion, now, .. }: &World, node: NodeId) -> Track {
    Track {
        origin: sensors.position(motion, node, *now),
        velocity: sensors.velocity(motion, node, *now),
    }
}

impl Sae {
    /// `None` unless the control is SAE's.
    pub fn new(settings: &CongestionSettings, seed: u64) -> Option<Self> {
        settings.control.is_sae().then(|| Self {
            jitter: if settings.control == Control::J2945 { JITTER } else { Time::ZERO },
            sends_early: settings.early_messages != Some(false),
            stations: Vec::new(),
            random: random::stream(seed, "sae"),
        })
    }

    pub fn start(&mut self, node: NodeId) {
        self.stations.resize_with(self.stations.len().max(node.index() + 1), || None);
        self.stations[node.index()] = Some(Box::default());
    }

    pub fn stop(&mut self, node: NodeId) {
        self.stations[node.index()] = None;
    }

    /// Speeds change only from one step of the traffic to the next, so braking is judged there.
    pub fn begin_step(&mut self, World { motion, .. }: &World, length: Time) {
        for &node in motion.present() {
            let Some(Some(station)) = self.stations.get_mut(node.index()) else { continue };
            let speed_mps = motion.track(node).velocity.length();
            let lost_mps = std::mem::replace(&mut station.speed_mps, speed_mps) - speed_mps;
            // A vehicle that is about to leave stands still, without having braked.
            station.brakes_hard = speed_mps > 0.0 && lost_mps > HARD_BRAKING_MPS2 * length.secs();
        }
    }

    /// Every 100 ms.
    pub fn on_measure(&mut self, world: &World, node: NodeId) -> Option<Order> {
        let station = self.stations[node.index()].as_mut()?;
        let (now, own) = (world.now, sensed(world, node));
        let busy = world.link.busy_time(node, now);
        let (Some(before), Some(latest)) = (station.busy.replace(busy), station.latest) else {
            (station.due, station.speed_mps) = (now, world.motion.track(node).velocity.length());
            return Some(Order::SendAt(now));
        };
        station.heard.retain(|_, (_, heard)| now - *heard <= MEMORY);
        let distances_m = station.heard.values().map(|(message, _)| message.distance_m(own, now));
        let neighbours = distances_m.filter(|&distance_m| distance_m <= NEIGHBOURHOOD_M).count();
        station.laws.on_measured(neighbours, (busy - before).secs() / WINDOW.secs());
        let second = now.secs() as usize % LOSS_SECONDS;
        if std::mem::replace(&mut station.second, second) != second {
            station.tallies[second] = [0; 2];
        }

        let error_m = station.presumed.map_or(0.0, |(message, _)| message.distance_m(own, now));
        let is_mistaken = station.due - now >= SLACK
            && error_m < JUMP_M
            && self.random.random_bool(early_chance(error_m));
        if self.sends_early && (is_mistaken || station.brakes_hard) {
            return Some(Order::SendEarly);
        }
        let wanted = (latest.made + station.laws.interval()).max(now);
        (station.due - wanted >= SLACK).then(|| {
            station.due = wanted;
            Order::SendAt(wanted)
        })
    }

    pub fn is_due(&self, node: NodeId, now: Time) -> bool {
        self.stations[node.index()].as_ref().is_some_and(|station| station.due == now)
    }

    /// Notes a message. Gives the power that J2945/1 wants for it, and when the next is due.
    pub fn on_made(&mut self, world: &World, node: NodeId, is_early: bool) -> Option<(f64, Time)> {
        let station = self.stations[node.index()].as_mut()?;
        let number = station.latest.map_or(0, |latest| latest.number + 1);
        let message = Message { number, made: world.now, track: sensed(world, node) };
        station.latest = Some(message);

        let [arrived, missing] =
            [0, 1].map(|kind| station.tallies.iter().map(|tally| tally[kind]).sum::<u32>());
        let loss = f64::from(missing) / f64::from(arrived + missing).max(1.0);
        station.presumed = Some(match station.presumed {
            Some((earlier, losses @ ..MOST_PRESUMED_LOSSES))
                if self.random.random_bool(loss.min(HIGHEST_PRESUMED_LOSS)) =>
            {
                (earlier, losses + 1)
            }
            _ => (message, 0),
        });

        let spread = self.jitter.nanos();
        let jitter = Time::from_nanos(self.random.random_range(-spread..=spread));
        station.due = world.now + station.laws.interval() + jitter;
        let power_dbm = if is_early { FULL_POWER_DBM } else { station.laws.power_dbm };
        Some((power_dbm, station.due))
    }

    /// A message of `sender` has ended. It is taken to say what its latest does.
    pub fn on_ended(&mut self, world: &World, sender: NodeId) {
        let Some(message) = self.stations[sender.index()].as_ref().and_then(|own| own.latest)
        else {
            return;
        };
        for &node in world.link.receivers() {
            let Some(station) = &mut self.stations[node.index()] else { continue };
            let distance_m = message.distance_m(sensed(world, node), world.now);
            if distance_m > NOTED_M {
                continue;
            }
            let earlier = station.heard.insert(sender, (message, world.now));
            if let Some((earlier, _)) = earlier.filter(|_| distance_m <= NEIGHBOURHOOD_M) {
                let [arrived, missing] = &mut station.tallies[station.second];
                *arrived += 1;
                *missing += message.number.saturating_sub(earlier.number + 1);
            }
        }
    }
}
