//! Turns a source's list of names and positions into snapshots, in the same way for every source.

use super::{Snapshot, VehicleInfo, VehicleState};
use crate::base::{Time, Vec2, bad_input, motion::Size};
use rustc_hash::FxHashMap;
use std::cmp::Ordering;

/// Counts every vehicle of a run, not only those on the road at one time.
pub(super) const MAX_VEHICLES: usize = 5_000_000;
pub(super) const MAX_COORDINATE_M: f64 = 1e8;
pub(super) const MAX_SPEED_MPS: f64 = 1e4;
const MAX_NAME_BYTES: usize = 256;
/// What SUMO reports for a vehicle that is teleporting or not yet inserted.
const SUMO_NO_VALUE: f64 = -1_073_741_824.0;
/// SUMO forbids spaces in ids, so no vehicle can have a person's name.
pub(super) const PERSON_PREFIX: &str = "person ";

/// Gives vehicles their indices and assembles snapshots. After an error it must not be used again.
#[derive(Default)]
pub(crate) struct Roster {
    slot_of: FxHashMap<Box<str>, usize>,
    slots: Vec<Slot>,
    sightings: Vec<Sighting>,
    newcomers: Vec<(VehicleInfo, usize)>,
    snapshots_made: u64,
    previous_time: Option<Time>,
    /// The first fault among this step's vehicles.
    problem: Option<String>,
    person_name: String,
}

#[derive(Default)]
struct Slot {
    index: u32,
    /// The number, from 1, of the last snapshot that holds it.
    last_snapshot: u64,
    position: Vec2,
    speed_mps: f64,
}

struct Sighting {
    slot: usize,
    was_in_previous: bool,
    position: Vec2,
    speed_mps: Option<f64>,
    jumped: Option<bool>,
}

impl Roster {
    /// Puts a vehicle into the next snapshot. `class` is called only for a name never seen before.
    pub fn add(
        &mut self,
        name: &str,
        class: impl FnOnce() -> Option<String>,
        position: Vec2,
        speed_mps: Option<f64>,
    ) {
        self.add_with_jump(name, class, position, speed_mps, None);
    }

    /// Gives the vehicle that was added last its size and angle, if it had never been seen before.
    pub(super) fn measure(
        &mut self,
        name: &str,
        look: impl FnOnce() -> (Option<Size>, Option<f64>),
    ) {
        if let Some((newcomer, _)) = self.newcomers.last_mut().filter(|(last, _)| last.name == name)
        {
            let ((size, angle), seen) = (look(), self.sightings.last());
            (newcomer.size, newcomer.first_angle) =
                (size, seen.map(|seen| seen.position).zip(angle));
        }
    }

    /// Whether a vehicle of this name has been added before.
    pub(super) fn knows(&self, name: &str) -> bool {
        self.slot_of.contains_key(name)
    }

    /// Puts a person into the next snapshot, as a `pedestrian` named `person ID`.
    pub fn add_person(&mut self, id: &str, position: Vec2, speed_mps: Option<f64>) {
        let mut name = std::mem::take(&mut self.person_name);
        name.clear();
        name.extend([PERSON_PREFIX, id]);
        self.add(&name, || Some("pedestrian".to_owned()), position, speed_mps);
        self.person_name = name;
    }

    /// Like [`Self::add`], for a source that may know better than the kinematic rule.
    pub(super) fn add_with_jump(
        &mut self,
        name: &str,
        class: impl FnOnce() -> Option<String>,
        position: Vec2,
        speed_mps: Option<f64>,
        jumped: Option<bool>,
    ) {
        if self.problem.is_some() || is_absent(position) {
            return;
        }
        let speed_mps = speed_mps.filter(|&speed| speed != SUMO_NO_VALUE);
        let known = self.slot_of.get(name).copied();
        let slot = check_state(position, speed_mps)
            .and_then(|()| known.map_or_else(|| self.admit(name, class()), Ok));
        let problem = match slot {
            Ok(slot) if self.slots[slot].last_snapshot <= self.snapshots_made => {
                let last = &mut self.slots[slot].last_snapshot;
                let was_in_previous = known.is_some() && *last == self.snapshots_made;
                *last = self.snapshots_made + 1;
                let sighting = Sighting { slot, was_in_previous, position, speed_mps, jumped };
                return self.sightings.push(sighting);
            }
            Ok(_) => "appears twice in one step".to_owned(),
            Err(problem) => problem,
        };
        self.problem = Some(format!("vehicle `{}` {problem}", crate::input::excerpt(name)));
    }

    fn admit(&mut self, name: &str, class: Option<String>) -> Result<usize, String> {
        check_name(name)?;
        if class.as_ref().is_some_and(|class| class.len() > MAX_NAME_BYTES) {
            return Err(format!("has a class of more than {MAX_NAME_BYTES} bytes"));
        }
        let slot = self.slots.len();
        if slot == MAX_VEHICLES {
            return Err(format!("is past the limit of {MAX_VEHICLES} vehicles in one run"));
        }
        self.slots.push(Slot::default());
        self.slot_of.insert(name.into(), slot);
        self.newcomers.push((
            VehicleInfo { name: name.to_owned(), class, size: None, first_angle: None },
            slot,
        ));
        Ok(slot)
    }

    /// The fault that [`Self::snapshot`] will report, for a reader that wants to name its line.
    pub(super) fn problem(&self) -> Option<&str> {
        self.problem.as_deref()
    }

    /// Closes the step: the snapshot of all that was added since the last one.
    pub fn snapshot(&mut self, time: Time) -> anyhow::Result<Snapshot> {
        if let Some(problem) = &self.problem {
            return Err(bad_input!("at {} s, {problem}", time.secs()));
        }
        let previous = self.previous_time.replace(time);
        if let Some(previous) = previous.filter(|&previous| previous >= time) {
            let (now, before) = (time.secs(), previous.secs());
            return Err(bad_input!("time must rise, but {now} s follows {before} s"));
        }
        let elapsed_s = (time - previous.unwrap_or(time)).secs();
        self.snapshots_made += 1;

        self.newcomers.sort_unstable_by(|a, b| natural_order(&a.0.name, &b.0.name));
        let first_index = self.slots.len() - self.newcomers.len();
        for (index, (_, slot)) in (first_index as u32..).zip(&self.newcomers) {
            self.slots[*slot].index = index;
        }
        let newcomers = self.newcomers.drain(..).map(|(info, _)| info).collect();
        let advance = |seen: Sighting| self.slots[seen.slot].advance(&seen, elapsed_s);
        let mut vehicles: Vec<_> = self.sightings.drain(..).map(advance).collect();
        vehicles.sort_unstable_by_key(|vehicle| vehicle.index);
        Ok(Snapshot { time, newcomers, vehicles, lap_m: None })
    }
}

impl Slot {
    fn advance(&mut self, seen: &Sighting, elapsed_s: f64) -> VehicleState {
        let (mut jumped, mut derived_mps) = (false, 0.0);
        if seen.was_in_previous {
            let moved_m = self.position.distance(seen.position);
            let speeds_mps = seen.speed_mps.map(|speed| [self.speed_mps.abs(), speed.abs()]);
            jumped = seen.jumped.unwrap_or_else(|| moved_m > reach_m(speeds_mps, elapsed_s));
            if !jumped {
                derived_mps = (moved_m / elapsed_s).min(MAX_SPEED_MPS);
            }
        }
        (self.position, self.speed_mps) = (seen.position, seen.speed_mps.unwrap_or(derived_mps));
        VehicleState {
            index: self.index,
            position: self.position,
            speed_mps: self.speed_mps,
            jumped,
        }
    }
}

/// How far a vehicle can drive between two snapshots, given its speed in each.
pub(super) fn reach_m(speeds_mps: Option<[f64; 2]>, elapsed_s: f64) -> f64 {
    /// Lane changes, parking beside the road, and junctions crossed without internal lanes.
    const SIDEWAYS_M: f64 = 20.0;
    /// A SUMO lane's drawn shape can be longer than the length that vehicles drive on it.
    const STRETCH: f64 = 1.5;
    /// Speeding up for half the time and braking for the rest adds a t² / 4.
    const ACCELERATION_MPS2: f64 = 8.0;
    const UNKNOWN_SPEED_MPS: f64 = 70.0;
    const LANE_CHANGE_M: f64 = 5.0;
    let [before_mps, after_mps] = speeds_mps.unwrap_or([UNKNOWN_SPEED_MPS; 2]);
    // Most teleports are short, but take a vehicle from a standstill to full speed at once.
    if after_mps - before_mps > 1.0 + ACCELERATION_MPS2 * elapsed_s {
        return LANE_CHANGE_M + STRETCH * before_mps * elapsed_s;
    }
    let cruise_m = STRETCH * before_mps.max(after_mps) * elapsed_s;
    SIDEWAYS_M + cruise_m + ACCELERATION_MPS2 * elapsed_s * elapsed_s / 4.0
}

pub(super) fn is_absent(position: Vec2) -> bool {
    position.x == SUMO_NO_VALUE || position.y == SUMO_NO_VALUE
}

pub(super) fn check_name(name: &str) -> Result<(), String> {
    if name.is_empty() || name.len() > MAX_NAME_BYTES {
        return Err(format!("needs an id of 1 to {MAX_NAME_BYTES} bytes"));
    }
    Ok(())
}

pub(super) fn check_state(Vec2 { x, y }: Vec2, speed_mps: Option<f64>) -> Result<(), String> {
    if !(x.abs() <= MAX_COORDINATE_M && y.abs() <= MAX_COORDINATE_M) {
        return Err(format!(
            "is at ({x:?}, {y:?}); coordinates must be within ±{MAX_COORDINATE_M} m"
        ));
    }
    match speed_mps {
        Some(speed) if speed.is_nan() || speed.abs() > MAX_SPEED_MPS => {
            Err(format!("has speed {speed:?}; speeds must be within ±{MAX_SPEED_MPS} m/s"))
        }
        _ => Ok(()),
    }
}

/// Compares runs of digits as numbers, so that `v2` comes before `v10`.
fn natural_order(a: &str, b: &str) -> Ordering {
    fn runs(name: &str) -> impl Iterator<Item = (usize, &[u8])> {
        let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { usize::MAX }, run))
    }
    runs(a).cmp(runs(b))
}
