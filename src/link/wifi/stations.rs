//! The stations of all nodes, as a pool: a node has one from its first frame until it is found at rest.
//!
//! A station at rest acts as a new one does, so it is passed on to the next node that sends. That
//! one finds it in the processor's cache however large the fleet.

use super::station::Station;
use super::timing::Contention;
use crate::base::{NodeId, prefetch::prefetch};

const ABSENT: u32 = u32::MAX;
const AT_REST: u32 = u32::MAX - 1;

pub(super) struct Stations<T> {
    rules: Vec<Contention>,
    /// By node: an index into `pool`, or one of the two values above.
    places: Vec<u32>,
    pool: Vec<Station<T>>,
    free: Vec<u32>,
}

impl<T> Stations<T> {
    pub fn new(rules: Vec<Contention>) -> Self {
        Self { rules, places: Vec::new(), pool: Vec::new(), free: Vec::new() }
    }

    pub fn make_room(&mut self, node_count: usize) {
        self.places.resize(node_count, ABSENT);
    }

    pub fn is_present(&self, node: NodeId) -> bool {
        self.places[node.index()] != ABSENT
    }

    pub fn prefetch(&self, node: NodeId) {
        prefetch(&self.places[node.index()]);
    }

    pub fn add(&mut self, node: NodeId) {
        self.places[node.index()] = AT_REST;
    }

    /// Drops the node's frames.
    pub fn remove(&mut self, node: NodeId) {
        let place = std::mem::replace(&mut self.places[node.index()], ABSENT);
        if let Some(station) = self.pool.get_mut(place as usize) {
            *station = Station::new(&self.rules);
            self.free.push(place);
        }
    }

    /// `None` if the node is absent or at rest.
    pub fn active(&mut self, node: NodeId) -> Option<&mut Station<T>> {
        self.pool.get_mut(self.places[node.index()] as usize)
    }

    /// `None` if the node is absent.
    pub fn activate(&mut self, node: NodeId) -> Option<&mut Station<T>> {
        if self.places[node.index()] == AT_REST {
            self.places[node.index()] = self.free.pop().unwrap_or_else(|| {
                self.pool.push(Station::new(&self.rules));
                self.pool.len() as u32 - 1
            });
        }
        self.active(node)
    }

    /// Takes the node's station back if nothing is under way there.
    pub fn release_if_at_rest(&mut self, node: NodeId) {
        if let Some(station) = self.active(node).filter(|station| station.is_at_rest()) {
            station.trim();
            self.free.push(std::mem::replace(&mut self.places[node.index()], AT_REST));
        }
    }
}
