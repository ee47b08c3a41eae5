//! What nodes believe about where they are, and the location service.

use crate::base::motion::Motion;
use crate::base::random::{self, Stream};
use crate::base::{NodeId, Time, Vec2};
use crate::mobility::MobilitySettings;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

pub(crate) struct Sensors {
    /// The standard deviation along each axis.
    position_error_m: f64,
    /// The largest relative error of a speed.
    pub velocity_error: f64,
    position_key: u64,
    velocity_key: u64,
    /// Zero for a service that is always up to date.
    location_interval: Time,
    next_registration: Time,
    registered: Vec<Vec2>,
}

impl Sensors {
    pub fn new(seed: u64, settings: &MobilitySettings, location_interval: Time) -> Self {
        Self {
            position_error_m: settings.position_error,
            velocity_error: settings.velocity_error,
            position_key: random::stream(seed, "position-error").random(),
            velocity_key: random::stream(seed, "velocity-error").random(),
            location_interval,
            next_registration: Time::ZERO,
            registered: Vec::new(),
        }
    }

    #[inline]
    pub fn position(&self, motion: &Motion, node: NodeId, now: Time) -> Vec2 {
        let truth = motion.position(node, now);
        if self.position_error_m == 0.0 {
            return truth;
        }
        let mut fix = Self::fix(self.position_key, node, now);
        truth
            + Vec2::new(fix.sample(StandardNormal), fix.sample(StandardNormal))
                * self.position_error_m
    }

    pub fn velocity(&self, motion: &Motion, node: NodeId, now: Time) -> Vec2 {
        let truth = motion.track(node).velocity;
        if self.velocity_error == 0.0 {
            return truth;
        }
        let error = Self::fix(self.velocity_key, node, now).random_range(-1.0..1.0);
        truth * (1.0 + error * self.velocity_error)
    }

    /// An error holds for a second, and is the same whichever protocol asks and however often.
    fn fix(key: u64, node: NodeId, now: Time) -> Stream {
        let second = (now.nanos() / 1_000_000_000) as u64;
        Stream::seed_from_u64(key ^ (u64::from(node.0) << 32 | second))
    }

    pub fn begin_epoch(&mut self, motion: &Motion, arrivals: &[NodeId]) {
        if self.location_interval == Time::ZERO {
            return;
        }
        let now = motion.start;
        let mut registering = arrivals;
        while self.next_registration <= now {
            self.next_registration += self.location_interval;
            registering = motion.present();
        }
        self.registered.resize(motion.node_count(), Vec2::ZERO);
        for &node in registering {
            self.registered[node.index()] = self.position(motion, node, now);
        }
    }

    /// Where the location service says that `node` is.
    pub fn locate(&self, motion: &Motion, node: NodeId, now: Time) -> Vec2 {
        match self.registered.get(node.index()) {
            Some(&position) => position,
            None => self.position(motion, node, now),
        }
    }
}
