//! The application's one-hop broadcast by every node.

mod cam;
mod sae;

use super::awareness::{Awareness, BeaconStatistics, Occasion};
use super::settings::BeaconSettings;
use crate::base::prefetch::prefetch;
use crate::base::random::{self, Stream};
use crate::base::{NodeId, Time};
use crate::link::congestion::{CongestionSettings, Control};
use crate::link::{Access, Frame, Progress, Purpose};
use crate::mobility::Step;
use crate::network::world::{Encapsulation, Event, Payload, World};
use crate::radio::RadioSettings;
use cam::CamRules;
use rand::RngExt;
use sae::{Order, Sae};

pub(crate) struct Beacons {
    settings: BeaconSettings,
    period: Time,
    phases: Stream,
    /// By node, with `cam`.
    cam_rules: Vec<CamRules>,
    sae: Option<Sae>,
    /// The radio's power, if it has one and a control lowers it.
    controlled_dbm: Option<f64>,
    awareness: Awareness,
}

impl Beacons {
    pub fn new(
        settings: &BeaconSettings,
        congestion: &CongestionSettings,
        radio: &RadioSettings,
        seed: u64,
        has_helpers: bool,
    ) -> Self {
        // Rounded up, so that a whole number of periods is never short of a second.
        let period = Time::from_nanos((1e9 / settings.rate).ceil() as i64);
        Self {
            settings: settings.clone(),
            period,
            phases: random::stream(seed, "beacon-phase"),
            cam_rules: Vec::new(),
            sae: Sae::new(congestion, seed),
            controlled_dbm: radio.sent_dbm().filter(|_| congestion.control == Control::J2945),
            awareness: Awareness::new(settings, radio, period, has_helpers),
        }
    }

    pub fn begin_epoch(&mut self, world: &World, step: &Step) {
        self.awareness.begin_epoch(&world.motion, step.highway_m);
        if self.settings.cam {
            self.cam_rules.resize(world.motion.node_count(), CamRules::default());
        }
        if let Some(sae) = self.sae.as_mut().filter(|_| world.now == step.start) {
            sae.begin_step(world, step.end - step.start);
        }
    }

    pub fn start(&mut self, world: &mut World, node: NodeId) {
        if let Some(rules) = self.cam_rules.get_mut(node.index()) {
            *rules = CamRules::default();
        }
        self.sae.iter_mut().for_each(|sae| sae.start(node));
        let phase = Time::from_nanos(self.phases.random_range(0..self.period.nanos()));
        self.awareness.on_start(world, node, phase);
        Self::schedule(world, node, phase);
    }

    /// Call it while the link layer still has the node's frames.
    pub fn stop(&mut self, world: &mut World, node: NodeId) {
        let mut waiting = Vec::new();
        world.link.withdraw(node, world.now, |frame| {
            if let Payload::Beacon { made } = frame.payload {
                waiting.push(made);
            }
            false
        });
        // The newest may have been about to go. The others were overdue.
        waiting.sort_unstable();
        waiting.pop();
        for made in waiting {
            self.awareness.statistics.overloaded += 1;
            self.on_dropped(world, node, made);
        }
        self.awareness.look(world, node, Occasion::Closed);
        self.sae.iter_mut().for_each(|sae| sae.stop(node));
    }

    fn schedule(world: &mut World, node: NodeId, delay: Time) {
        world.events.push_periodic(
            world.now + delay,
            Event::Beacon { node, life: world.lives[node.index()] },
        );
    }

    pub fn on_timer(&mut self, world: &mut World, node: NodeId) {
        Self::schedule(world, node, self.period);
        if let Some(&Event::Beacon { node, .. }) = world.events.upcoming() {
            prefetch(&world.lives[node.index()]);
            world.link.prefetch(node);
            self.awareness.prefetch(node);
        }
        if let Some(sae) = &mut self.sae {
            match sae.on_measure(world, node) {
                Some(Order::SendEarly) => self.send_safety_message(world, node, true),
                Some(Order::SendAt(due)) => world.events.push(due, Event::SafetyMessage(node)),
                None => {}
            }
        } else if !self.settings.cam || self.is_cam_due(world, node) {
            self.send(world, node, 1.0, Purpose::Beacon);
        }
    }

    fn is_cam_due(&mut self, world: &World, node: NodeId) -> bool {
        let World { now, sensors, motion, link, .. } = world;
        let bytes = world.frame_bytes(Encapsulation::Link, self.settings.size);
        self.cam_rules[node.index()].is_due(
            *now,
            sensors.position(motion, node, *now),
            sensors.velocity(motion, node, *now),
            link.dcc_interval(node, bytes, link.basic_kbps()).unwrap_or(Time::ZERO),
        )
    }

    pub fn on_safety_message_due(&mut self, world: &mut World, node: NodeId) {
        if self.sae.as_ref().is_some_and(|sae| sae.is_due(node, world.now)) {
            self.send_safety_message(world, node, false);
        }
    }

    fn send_safety_message(&mut self, world: &mut World, node: NodeId, is_early: bool) {
        let made = self.sae.as_mut().and_then(|sae| sae.on_made(world, node, is_early));
        let Some((wanted_dbm, next)) = made else { return };
        world.events.push(next, Event::SafetyMessage(node));
        // No control makes a radio stronger than it is.
        let gain_db = self.controlled_dbm.map_or(0.0, |full_dbm| (wanted_dbm - full_dbm).min(0.0));
        let purpose = if is_early { Purpose::Other } else { Purpose::Beacon };
        self.send(world, node, libm::exp10(gain_db / 10.0) as f32, purpose);
    }

    fn send(&mut self, world: &mut World, node: NodeId, gain: f32, purpose: Purpose) {
        let frame = Frame {
            to: None,
            bytes: world.frame_bytes(Encapsulation::Link, self.settings.size),
            bitrate_kbps: world.link.basic_kbps(),
            gain,
            category: self.settings.category,
            urgent: false,
            purpose,
            access: Access::Contend,
            reserve: Time::ZERO,
            payload: Payload::Beacon { made: world.now },
            progress: Progress::default(),
        };
        self.awareness.on_made(world, node);
        if let Err(Frame { payload: Payload::Beacon { made }, .. }) =
            world.link.enqueue(node, frame, world.now)
        {
            // DCC gives back an outdated beacon, and sidelink one over its limit, as they should.
            let is_queue_full = made == world.now && world.link.wifi_timing().is_some();
            self.awareness.statistics.overloaded += u64::from(is_queue_full);
            self.on_dropped(world, node, made);
        }
    }

    /// Any frame deafens its sender to beacons.
    #[inline]
    pub fn on_sending(&mut self, world: &World, node: NodeId, until: Time) {
        self.awareness.on_sending(world, node, until);
    }

    /// A beacon that never goes on the air was due to be heard all the same.
    pub fn on_dropped(&mut self, world: &mut World, sender: NodeId, made: Time) {
        self.awareness.look(world, sender, Occasion::Dropped { made });
    }

    /// `audience` is the number of nodes in range, where the radio has it at hand.
    pub fn on_ended(
        &mut self,
        world: &mut World,
        sender: NodeId,
        (made, gain): (Time, f32),
        audience: Option<usize>,
    ) {
        self.awareness.statistics.sent += 1;
        let power_dbm = self.controlled_dbm.map(|dbm| dbm + 10.0 * libm::log10(gain.into()));
        self.awareness.look(world, sender, Occasion::Ended { made, audience, power_dbm });
        self.sae.iter_mut().for_each(|sae| sae.on_ended(world, sender));
    }

    pub fn finish(mut self, world: &mut World, warnings: &mut Vec<String>) -> BeaconStatistics {
        for node in world.motion.present().to_vec() {
            self.stop(world, node);
        }
        warnings.extend(self.awareness.warnings(world.now));
        self.awareness.into_statistics(&world.motion)
    }
}
