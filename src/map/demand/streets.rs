//! The edges that traffic drives on, with turning shares that keep traffic spread over them.

use super::Driver;
use crate::base::bad_input;
use crate::base::random::{Stream, stream};
use crate::map::network::{Crossing, Direction, Lane, Network, Turn};
use anyhow::Result;
use rand::RngExt;
use std::borrow::Cow;

/// A standing car of 5 m, its gap of 2.5 m, and a little to spare.
const SLOT_M: f64 = 8.0;
const BALANCING_SWEEPS: usize = 60;
/// On a map with a rim, a road's lanes are fuller by the ratio of its limit to this one,
const TOWN_LIMIT_MPS: f64 = 50.0 / 3.6;
/// up to this ratio.
const FULLEST: f64 = 2.5;

/// Streets are named by their index in `all`.
pub(super) struct Streets<'a> {
    pub all: Vec<Street<'a>>,
    /// A street of no length that the exits at the rim lead to, and that leads to the entries.
    /// Through it, the flows of an open map balance like those of a circuit.
    pub outside: Option<usize>,
    /// The median speed limit, by lane length.
    pub usual_limit_mps: f64,
    /// The running sum of the streets' shares of all vehicles.
    cumulative_share: Vec<f64>,
}

pub(super) struct Street<'a> {
    lanes: &'a [Lane],
    /// Whether no way leads from it to the outside.
    pub is_sealed: bool,
    is_fast: bool,
    /// How full its lanes should be, beside those of a town's street.
    fullness: f64,
    /// The flow that makes them so.
    fair_flow: f64,
    pub xml_id: Cow<'a, str>,
    pub length_m: f64,
    pub limit_mps: f64,
    pub exits: Vec<Exit>,
    /// The streets that lead here, each with the index of its exit.
    pub entries: Vec<(usize, usize)>,
}

pub(super) struct Exit {
    pub onto: usize,
    pub direction: Direction,
    from_lanes: u64,
    crossing: Crossing,
    /// Vehicles per unit of time, on a scale common to all exits.
    flow: f64,
}

/// A place where a vehicle can stand.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub street: usize,
    pub lane: u8,
    index: u32,
}

impl Slot {
    /// Of the vehicle's front, from the start of the lane.
    pub fn position_m(self) -> f64 {
        f64::from(self.index + 1) * SLOT_M - 2.5
    }
}

impl<'a> Streets<'a> {
    pub fn new(network: &'a Network) -> Self {
        let mut all: Vec<_> =
            network.reach.edges.iter().map(|&edge| Street::new(network, edge)).collect();
        let outside = add_outside(&mut all, network);
        for from in 0..all.len() {
            for exit in 0..all[from].exits.len() {
                let onto = all[from].exits[exit].onto;
                all[onto].entries.push((from, exit));
            }
        }
        balance(&mut all);
        let cumulative_share = running_sum(all.iter().map(|s| s.density() * s.slots() as f64));
        let mut by_limit: Vec<_> = all.iter().collect();
        by_limit.sort_by(|a, b| a.limit_mps.total_cmp(&b.limit_mps));
        let lane_m = running_sum(by_limit.iter().map(|s| s.length_m * s.lanes.len() as f64));
        let usual_limit_mps = by_limit.get(quantile(&lane_m, 0.5)).map_or(1.0, |s| s.limit_mps);
        Self { all, outside, usual_limit_mps, cumulative_share }
    }

    /// Different places for `count` vehicles, spread as they will be later on. A larger count
    /// gives the same places first.
    pub fn slots_in_random_order(&self, count: usize, seed: u64) -> Result<Vec<Slot>> {
        let most: usize = self.all.iter().map(Street::slots).sum();
        if most == 0 {
            return Err(bad_input!(
                "the map has no road that a car fits on, or no circuit and `mobility.open` is false"
            ));
        }
        if !(1..=most).contains(&count) {
            return Err(bad_input!(
                "{count} vehicles cannot drive on this map: it takes from 1 to {most}, \
                 which would stand bumper to bumper"
            ));
        }
        // Weighted sampling without replacement (Efraimidis and Spirakis), a street at a time:
        // the smallest of n exponential keys is exponential with n times the rate.
        let random = &mut stream(seed, "start places");
        let wait = |street: &Street, taken: usize, random: &mut Stream| {
            let rate = street.density() * (street.slots() - taken) as f64;
            -libm::log(1.0 - random.random::<f64>()) / rate
        };
        // The bits of numbers that are not negative order as the numbers do.
        let entry = |key: f64, street| std::cmp::Reverse((key.abs().to_bits(), street));
        let with_room = self.all.iter().enumerate().filter(|(_, street)| street.slots() > 0);
        let mut queue: std::collections::BinaryHeap<_> =
            with_room.map(|(at, street)| entry(wait(street, 0, random), at)).collect();
        let mut taken = rustc_hash::FxHashSet::default();
        let mut taken_on = vec![0; self.all.len()];
        let mut slots = Vec::with_capacity(count);
        while slots.len() < count
            && let Some(std::cmp::Reverse((key, at))) = queue.pop()
        {
            let street = &self.all[at];
            let number = loop {
                let number = random.random_range(0..street.slots() as u64);
                if taken.insert((at, number)) {
                    break number;
                }
            };
            slots.push(street.slot(at, number));
            taken_on[at] += 1;
            if taken_on[at] < street.slots() {
                queue.push(entry(f64::from_bits(key) + wait(street, taken_on[at], random), at));
            }
        }
        Ok(slots)
    }

    /// A place drawn as vehicles are spread. There must be one.
    pub fn random_slot(&self, random: &mut Stream) -> Slot {
        self.slot_on(quantile(&self.cumulative_share, random.random()), random)
    }

    /// The street must have room for one.
    pub fn slot_on(&self, street: usize, random: &mut Stream) -> Slot {
        self.all[street].slot(street, random.random_range(0..self.all[street].slots() as u64))
    }

    /// An entry, drawn by its flow, and a street after it. There must be an outside.
    pub fn first_two_from_outside(&self, random: &mut Stream) -> Vec<usize> {
        let entry = self.next(self.all.len() - 1, random);
        vec![entry, self.next(entry, random)]
    }

    /// The slot's street and a next one, which needs no change of lane if there is such a one.
    pub fn first_two(&self, slot: Slot, random: &mut Stream) -> Vec<usize> {
        let exits = &self.all[slot.street].exits;
        let from_lane = exits.iter().filter(|exit| exit.from_lanes >> slot.lane & 1 == 1);
        let next = draw(from_lane, random).unwrap_or_else(|| self.next(slot.street, random));
        vec![slot.street, next]
    }

    /// The street after `street`, drawn by the turning shares.
    pub fn next(&self, street: usize, random: &mut Stream) -> usize {
        draw(self.all[street].exits.iter(), random).expect("every street has an exit")
    }

    /// The way across the junction between two streets that follow each other.
    pub fn crossing(&self, from: usize, onto: usize) -> Crossing {
        let exit = self.all[from].exits.iter().find(|exit| exit.onto == onto);
        exit.expect("a route follows the exits").crossing
    }

    /// No vehicle with this driver gets through `route` sooner.
    pub fn quickest_s(&self, route: &[usize], driver: Driver) -> f64 {
        let time_s = |street: &Street| driver.quickest_s(street.length_m, street.limit_mps);
        route.iter().map(|&street| time_s(&self.all[street])).sum()
    }
}

impl<'a> Street<'a> {
    fn new(network: &'a Network, edge: usize) -> Self {
        let rim = network.reach.rim.as_ref();
        let is_sealed = rim.is_none_or(|rim| rim.sealed.binary_search(&edge).is_ok());
        let edge = &network.edges[edge];
        let exits = edge.turns.iter().filter_map(|turn| {
            let onto = network.reach.edges.binary_search(&turn.onto).ok()?;
            let flow = match turn.direction {
                Direction::Straight => 2.0,
                Direction::Sideways => 1.0,
                // Not zero, as some streets can be reached in no other way.
                Direction::Back => 1e-3,
            };
            let Turn { direction, from_lanes, crossing, .. } = *turn;
            Some(Exit { onto, direction, from_lanes, crossing, flow })
        });
        let limit_mps = edge.lanes.iter().map(|lane| lane.limit_mps).fold(0.01, f64::max).min(1e3);
        let fullness = rim.map_or(1.0, |_| (limit_mps / TOWN_LIMIT_MPS).clamp(1.0, FULLEST));
        Self {
            lanes: &edge.lanes,
            is_sealed,
            is_fast: edge.is_fast(),
            fullness,
            fair_flow: edge.lanes.len() as f64 * limit_mps * fullness,
            xml_id: quick_xml::escape::escape(&edge.id),
            length_m: edge.lanes.iter().map(|lane| lane.length_m).fold(f64::INFINITY, f64::min),
            limit_mps,
            exits: exits.collect(),
            entries: Vec::new(),
        }
    }

    pub fn can_end_a_trip(&self) -> bool {
        !self.is_fast && self.slots() > 0
    }

    fn slots(&self) -> usize {
        (self.length_m / SLOT_M) as usize * self.lanes.len()
    }

    fn slot(&self, street: usize, number: u64) -> Slot {
        let lanes = self.lanes.len() as u64;
        let lane = self.lanes[(number % lanes) as usize].index;
        Slot { street, lane, index: (number / lanes) as u32 }
    }

    fn outflow(&self) -> f64 {
        self.exits.iter().map(|exit| exit.flow).sum()
    }

    /// Vehicles per metre of lane, on a scale on which 1 is an even spread.
    fn density(&self) -> f64 {
        (self.outflow() / self.fair_flow * self.fullness).max(1e-9)
    }
}

fn add_outside(streets: &mut Vec<Street>, network: &Network) -> Option<usize> {
    let rim = network.reach.rim.as_ref().filter(|rim| !rim.entries.is_empty())?;
    let street_of = |edge: &usize| network.reach.edges.binary_search(edge).ok();
    let (direction, crossing) = (Direction::Straight, Crossing::ABSENT);
    let exit = |onto, flow| Exit { onto, direction, from_lanes: u64::MAX, crossing, flow };
    let outside = streets.len();
    for street in rim.exits.iter().filter_map(street_of) {
        streets[street].exits.push(exit(outside, 2.0));
    }
    let entries = rim.entries.iter().filter_map(street_of);
    let exits: Vec<_> = entries.map(|entry| exit(entry, streets[entry].fair_flow)).collect();
    streets.push(Street {
        lanes: &[],
        is_sealed: false,
        is_fast: false,
        fullness: 1.0,
        fair_flow: exits.iter().map(|exit| exit.flow).sum(),
        xml_id: Cow::Borrowed(""),
        length_m: 0.0,
        limit_mps: 1.0,
        exits,
        entries: Vec::new(),
    });
    Some(outside)
}

/// Scales the flows until each street's inflow equals its outflow, close to its fair flow.
/// With equal shares at every junction, one-way streets would herd the vehicles into a few loops.
fn balance(streets: &mut [Street]) {
    let scale = |streets: &mut [Street], at: usize, entries: f64, exits: f64| {
        streets[at].exits.iter_mut().for_each(|exit| exit.flow *= exits);
        for entry in 0..streets[at].entries.len() {
            let (from, exit) = streets[at].entries[entry];
            streets[from].exits[exit].flow *= entries;
        }
    };
    let inflow = |streets: &[Street], at: usize| -> f64 {
        streets[at].entries.iter().map(|&(from, exit)| streets[from].exits[exit].flow).sum()
    };
    for at in 0..streets.len() {
        scale(streets, at, 1.0, streets[at].fair_flow / streets[at].outflow());
    }
    // Osborne's balancing: it tends to the circulation nearest to the flows that it starts from.
    // The first half of the sweeps also relieves the streets that this would make bottlenecks.
    for sweep in 0..BALANCING_SWEEPS {
        for at in 0..streets.len() {
            let (inflow, outflow) = (inflow(streets, at), streets[at].outflow());
            let mut flow = (inflow * outflow).sqrt();
            if sweep < BALANCING_SWEEPS / 2 {
                flow = flow.min(streets[at].fair_flow);
            }
            scale(streets, at, flow / inflow, flow / outflow);
        }
    }
}

fn draw<'a>(exits: impl Iterator<Item = &'a Exit> + Clone, random: &mut Stream) -> Option<usize> {
    let mut left = random.random::<f64>() * exits.clone().map(|exit| exit.flow).sum::<f64>();
    let mut drawn = None;
    for exit in exits {
        drawn = Some(exit.onto);
        left -= exit.flow;
        if left < 0.0 {
            break;
        }
    }
    drawn
}

fn running_sum(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let add = |sum: &mut f64, value| {
        *sum += value;
        Some(*sum)
    };
    values.scan(0.0, add).collect()
}

/// The index at which a running sum passes `share` of its total.
fn quantile(running_sum: &[f64], share: f64) -> usize {
    let total = running_sum.last().copied().unwrap_or_default();
    running_sum.partition_point(|&sum| sum <= total * share && sum < total)
}
