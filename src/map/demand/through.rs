//! Journeys on a map with a rim, where vehicles enter and leave.

use super::paths::Paths;
use super::streets::{Slot, Streets};
use super::{Demand, Driver, Journey, MAX_TRIPS, RouteFile, Start, roaming};
use crate::base::Time;
use crate::base::random::Stream;
use anyhow::Result;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// So many more vehicles wait to enter than are needed, so that a blocked entry holds none up.
const SPARE_VEHICLES: usize = 20;
/// A trip that has not left the map after this long at the speed limits ends on a town's street.
const TRIP_S: f64 = 300.0;

impl RouteFile<'_> {
    /// Each vehicle's successor is ready at the earliest time that it can have left. SUMO lets
    /// one in whenever a vehicle has really gone (`max-num-vehicles`).
    pub(super) fn write_through(&mut self, slots: &[Slot]) -> Result<()> {
        let Self { streets, demand, .. } = *self;
        let mut paths = Paths::new(streets);
        // Each with the street on which it starts, if not at the rim.
        let mut ready = BinaryHeap::from(vec![Reverse((Time::ZERO, None)); slots.len()]);
        let spares = if streets.outside.is_some() { SPARE_VEHICLES.min(slots.len()) } else { 0 };
        ready.extend(vec![Reverse((demand.step, None)); spares]);
        for vehicle in 0..MAX_TRIPS {
            let Some(Reverse((depart, street))) = ready.pop() else { return Ok(()) };
            crate::base::interrupt::check()?;
            let random = &mut demand.stream_of(vehicle);
            let driver = demand.draw_driver(streets.usual_limit_mps, random);
            let slot =
                slots.get(vehicle).copied().or_else(|| Some(streets.slot_on(street?, random)));
            let start = slot.map_or(Start::Rim, Start::Standing);
            let beginning = match slot {
                Some(slot) => streets.first_two(slot, random),
                None => streets.first_two_from_outside(random),
            };
            let (mut route, repeats) = match demand.trips {
                true => (trip(&paths, beginning, driver, demand, random), 0),
                false => roaming::route(&mut paths, beginning, driver, demand, depart, random),
            };
            let leaves = route.pop_if(|&mut last| Some(last) == streets.outside).is_some();
            self.write(&Journey { vehicle, depart, start, driver, route: &route, repeats })?;
            let next = depart + quickest(streets, &route, start, driver, demand.step);
            if (leaves || demand.trips) && next <= demand.duration {
                let end = route
                    .last()
                    .copied()
                    .filter(|&end| !leaves && streets.all[end].can_end_a_trip());
                let anywhere =
                    || streets.outside.is_none().then(|| streets.random_slot(random).street);
                ready.push(Reverse((next, end.or_else(anywhere))));
            }
        }
        Err(self.too_much(format!("over {MAX_TRIPS} trips")))
    }
}

/// The quickest path to where a random walk leaves the map, or has got to after a while. So as
/// many trips start on each street as end there.
fn trip(
    paths: &Paths,
    mut route: Vec<usize>,
    driver: Driver,
    demand: &Demand,
    random: &mut Stream,
) -> Vec<usize> {
    let streets = paths.streets;
    let walk = roaming::walk(streets, route.clone(), driver, demand, f64::INFINITY, random);
    let mut lasts_s = 0.0;
    let in_town = walk[1..].iter().copied().find(|&street| {
        lasts_s += streets.quickest_s(&[street], driver);
        lasts_s >= TRIP_S && streets.all[street].can_end_a_trip()
    });
    let leaves = in_town.is_none() && walk.last().copied() == streets.outside;
    if route.last().copied() != streets.outside {
        paths.extend_to(&mut route, in_town.unwrap_or(walk[walk.len() - 1 - usize::from(leaves)]));
        route.extend(streets.outside.filter(|_| leaves));
    }
    route
}

/// In whole steps, and one at least.
fn quickest(streets: &Streets, route: &[usize], start: Start, driver: Driver, step: Time) -> Time {
    /// A vehicle enters with its whole length on the road.
    const ENTRY_M: f64 = 6.0;
    let behind_m = if let Start::Standing(slot) = start { slot.position_m() } else { ENTRY_M };
    let skipped_s = driver.quickest_s(behind_m, streets.all[route[0]].limit_mps);
    let steps = (streets.quickest_s(route, driver) - skipped_s).min(1e9) / step.secs();
    step * (steps as i64).max(1)
}
