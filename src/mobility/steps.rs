//! Turns snapshots into steps: spans of time in which every vehicle moves in a straight line.

use super::statistics::TrafficStatistics;
use super::{Command, Crash, Mobility, Snapshot, Steered, Steering, VehicleInfo};
use crate::base::{Time, Vec2, bad_input, motion::Track};

/// The traffic from one snapshot up to the next.
pub(crate) struct Step {
    /// Counted from [`Steps::origin`], as `end` is.
    pub start: Time,
    pub end: Time,
    /// Vehicles never seen before. They take the next free indices.
    pub newcomers: Vec<VehicleInfo>,
    /// By rising index. One that is about to leave or be teleported stands still.
    pub vehicles: Vec<(u32, Track)>,
    /// The incidents that begin at `start`.
    pub crashes: Vec<Crash>,
    /// The length of the highway, if the traffic is that model's.
    pub highway_m: Option<f64>,
}

pub(crate) struct Steps {
    source: Box<dyn Mobility>,
    /// `None` once the traffic is over.
    current: Option<Snapshot>,
    origin: Time,
    duration: Time,
    last_gap: Time,
    pub statistics: TrafficStatistics,
    /// For a scenario with incidents or reactions.
    pub steering: Option<Steering>,
}

impl Steps {
    /// Skips `warmup`, and then covers `duration`, or less if the traffic ends sooner.
    pub fn new(
        mut source: Box<dyn Mobility>,
        warmup: Time,
        duration: Time,
    ) -> anyhow::Result<Self> {
        let mut current =
            source.next_snapshot()?.ok_or_else(|| bad_input!("the traffic has no time step"))?;
        let begin = current.time;
        while current.time < begin + warmup {
            crate::base::interrupt::check()?;
            let lasted_s = (current.time - begin).secs();
            let ended =
                || bad_input!("the traffic ends after {lasted_s} s, within `mobility.warmup`");
            let mut next = source.next_snapshot()?.ok_or_else(ended)?;
            current.newcomers.append(&mut next.newcomers);
            current = Snapshot { newcomers: current.newcomers, ..next };
        }
        let statistics = TrafficStatistics::default();
        Ok(Self {
            source,
            origin: current.time,
            current: Some(current),
            duration,
            last_gap: Time::ZERO,
            statistics,
            steering: None,
        })
    }

    /// What the traffic's own clock showed when the run began.
    pub fn origin(&self) -> Time {
        self.origin
    }

    /// Takes commands from the step that was just given. They act in the next one.
    pub fn queue(&mut self, commands: Vec<Command>) {
        if let Some(steering) = &mut self.steering {
            steering.queue(commands);
        }
    }

    pub fn next_step(&mut self) -> anyhow::Result<Option<Step>> {
        let origin = self.origin;
        let Some(from) = self.current.take().filter(|from| from.time - origin < self.duration)
        else {
            return Ok(None);
        };
        let start = from.time - origin;
        let crashes = match &mut self.steering {
            Some(steering) => steering.before_step(&mut *self.source, &from, start)?,
            None => Vec::new(),
        };
        self.current = self.source.next_snapshot()?;
        let later = match &self.current {
            Some(to) => {
                self.last_gap = to.time - from.time;
                &to.vehicles[..]
            }
            // SUMO's last stamp lies one step before its end.
            None if start + self.last_gap >= self.duration => &[],
            None if start == Time::ZERO => {
                return Err(bad_input!("the traffic has only one time step"));
            }
            None => return Ok(None),
        };
        let end = (start + self.last_gap).min(self.duration);
        let per_second = 1.0 / self.last_gap.secs();
        let mut later = later.iter().peekable();
        let tracks = from.vehicles.iter().map(|vehicle| {
            while later.next_if(|next| next.index < vehicle.index).is_some() {}
            let driven = later.next_if(|next| next.index == vehicle.index).and_then(|next| {
                let moved = next.position - vehicle.position;
                match next.jumped {
                    true => from.lap_m.map(|lap_m| moved - Vec2::new(lap_m.copysign(moved.x), 0.0)),
                    false => Some(moved),
                }
            });
            let velocity = driven.map_or(Vec2::ZERO, |driven| driven * per_second);
            (vehicle.index, Track { origin: vehicle.position, velocity })
        });
        let vehicles = tracks.collect();
        self.statistics.add(&from, end - start);
        Ok(Some(Step {
            start,
            end,
            newcomers: from.newcomers,
            vehicles,
            crashes,
            highway_m: from.lap_m,
        }))
    }

    pub fn finish(mut self) -> anyhow::Result<(TrafficStatistics, Steered)> {
        let steered =
            self.steering.map(|steering| steering.finish(self.source.sumo(), self.origin));
        let steered = steered.transpose()?.unwrap_or_default();
        self.source.finish()?;
        Ok((self.statistics, steered))
    }
}

/// The traffic of a scenario that has only `[[node]]`s.
#[derive(Default)]
pub(crate) struct NoTraffic {
    seconds: i64,
}

impl Mobility for NoTraffic {
    fn next_snapshot(&mut self) -> anyhow::Result<Option<Snapshot>> {
        self.seconds += 1;
        Ok(Some(Snapshot {
            time: Time::from_millis(1000 * (self.seconds - 1)),
            ..Snapshot::default()
        }))
    }
}
