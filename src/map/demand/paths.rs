//! Quickest paths at the speed limits.

use super::streets::Streets;
use crate::map::network::Direction;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// What a driver would rather spend on a detour than turn round.
const U_TURN_MS: u64 = 30_000;
const TURN_MS: u64 = 2_000;

pub(super) struct Paths<'a> {
    pub streets: &'a Streets<'a>,
    /// By destination: the street to take after each street.
    signposts: FxHashMap<usize, Vec<u32>>,
}

impl<'a> Paths<'a> {
    pub fn new(streets: &'a Streets<'a>) -> Self {
        Self { streets, signposts: FxHashMap::default() }
    }

    /// Continues `route` to a street that many routes end at. The search is kept for the others.
    pub fn extend_to_destination(&mut self, route: &mut Vec<usize>, destination: usize) {
        let searched = || search_back(self.streets, destination, None);
        follow(self.signposts.entry(destination).or_insert_with(searched), route, destination);
    }

    /// Continues `route` to the street before its first, so that it can be repeated.
    pub fn close(&self, route: &mut Vec<usize>) {
        let start = route[0];
        self.extend_to(route, start);
        route.pop();
    }

    /// Continues `route` to a street that can be reached from its end without leaving the map.
    pub fn extend_to(&self, route: &mut Vec<usize>, destination: usize) {
        follow(&search_back(self.streets, destination, route.last().copied()), route, destination);
    }
}

fn follow(signposts: &[u32], route: &mut Vec<usize>, destination: usize) {
    while let Some(&street) = route.last().filter(|&&street| street != destination) {
        route.push(signposts[street] as usize);
    }
}

/// Dijkstra's search against the traffic, until it reaches `origin` or every street.
fn search_back(streets: &Streets, destination: usize, origin: Option<usize>) -> Vec<u32> {
    let mut signposts = vec![0; streets.all.len()];
    let mut best_ms = vec![u64::MAX; streets.all.len()];
    best_ms[destination] = 0;
    let mut queue = BinaryHeap::from([Reverse((0, destination))]);
    while let Some(Reverse((time_ms, at))) = queue.pop() {
        if Some(at) == origin {
            break;
        }
        if time_ms > best_ms[at] || (Some(at) == streets.outside && at != destination) {
            continue;
        }
        let street = &streets.all[at];
        let through_ms = time_ms + (street.length_m / street.limit_mps * 1e3) as u64;
        for &(from, exit) in &street.entries {
            let total_ms = through_ms
                + match streets.all[from].exits[exit].direction {
                    Direction::Straight => 0,
                    Direction::Sideways => TURN_MS,
                    Direction::Back => U_TURN_MS,
                };
            if total_ms < best_ms[from] {
                (best_ms[from], signposts[from]) = (total_ms, at as u32);
                queue.push(Reverse((total_ms, from)));
            }
        }
    }
    signposts
}
