//! Which nodes there are: those that the scenario places, and the vehicles that carry a radio.

use crate::base::motion::{LONGEST_EPOCH, Size, Track};
use crate::base::{NodeId, Time, Vec2, bad_input, random};
use crate::mobility::{Crash, Step, VehicleInfo};
use crate::radio::Vehicle;
use rustc_hash::FxHashSet;

/// A roadside unit, or a node that moves in a straight line.
#[derive(Clone, Debug)]
pub(crate) struct ScriptedNode {
    pub name: String,
    /// From the start of the run.
    pub track: Track,
    pub start: Time,
    pub stop: Time,
}

/// Which vehicles carry a radio.
#[derive(Clone, Debug)]
pub(crate) struct Equipment {
    pub seed: u64,
    pub share: f64,
    /// `None` is every class but pedestrians.
    pub classes: Option<Vec<String>>,
    /// Vehicles that the scenario names, which carry one whatever the share.
    pub named: FxHashSet<String>,
}

impl Equipment {
    /// A larger share equips the same vehicles and more.
    pub fn equips(&self, vehicle: &VehicleInfo) -> bool {
        let class_carries = match &self.classes {
            Some(classes) => {
                classes.iter().any(|class| class == vehicle.class.as_deref().unwrap_or("passenger"))
            }
            None => !vehicle.is_pedestrian(),
        };
        self.named.contains(&vehicle.name)
            || class_carries && random::unit_for(self.seed, "equipped", &vehicle.name) < self.share
    }
}

#[derive(Clone, Copy)]
struct Looks {
    size: Size,
    first_angle: Option<(Vec2, f64)>,
    is_person: bool,
}

/// Scripted nodes take the first ids, and vehicles the next ones as they appear.
#[derive(Clone)]
pub(crate) struct Nodes {
    scripted: Vec<ScriptedNode>,
    pub equipment: Equipment,
    names: Vec<String>,
    node_of_vehicle: Vec<Option<NodeId>>,
    /// By vehicle index.
    looks: Vec<Looks>,
}

impl Nodes {
    pub fn new(scripted: Vec<ScriptedNode>, equipment: Equipment) -> Self {
        let names = scripted.iter().map(|node| node.name.clone()).collect();
        Self { scripted, equipment, names, node_of_vehicle: Vec::new(), looks: Vec::new() }
    }

    /// By node index.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn scripted(&self) -> &[ScriptedNode] {
        &self.scripted
    }

    pub fn admit(&mut self, newcomers: &[VehicleInfo]) -> anyhow::Result<()> {
        for vehicle in newcomers {
            if self.scripted.iter().any(|node| node.name == vehicle.name) {
                let name = &vehicle.name;
                return Err(bad_input!(
                    "a vehicle and a [[node]] are both called {name:?}; rename the node"
                ));
            }
            let node = self.equipment.equips(vehicle).then_some(NodeId(self.names.len() as u32));
            self.names.extend(node.map(|_| vehicle.name.clone()));
            self.node_of_vehicle.push(node);
            self.looks.push(Looks {
                size: vehicle.size(),
                first_angle: vehicle.first_angle,
                is_person: vehicle.is_pedestrian(),
            });
        }
        Ok(())
    }

    /// A vehicle in an incident has a radio from then on, whatever the equipped share.
    pub fn equip(&mut self, crash: &Crash) -> NodeId {
        *self.node_of_vehicle[crash.vehicle_index as usize].get_or_insert_with(|| {
            self.names.push(crash.vehicle.clone());
            NodeId(self.names.len() as u32 - 1)
        })
    }

    /// When the epoch that begins at `start`, within `step`, must end.
    pub fn epoch_end(&self, step: &Step, start: Time) -> Time {
        let changes = self.scripted.iter().flat_map(|node| [node.start, node.stop]);
        changes
            .filter(|&change| change > start)
            .fold(step.end.min(start + LONGEST_EPOCH), Time::min)
    }

    /// All vehicles of `step`, whether or not they carry a radio.
    pub fn vehicles(&self, step: &Step) -> impl Iterator<Item = Vehicle> {
        step.vehicles.iter().map(|&(index, track)| {
            let Looks { size, first_angle, is_person } = self.looks[index as usize];
            let angle = first_angle
                .filter(|(at, _)| at.distance_squared(track.origin) < 1.0)
                .map(|(_, degrees)| degrees.to_radians());
            let heading =
                angle.map_or(Vec2::ZERO, |angle| Vec2::new(libm::sin(angle), libm::cos(angle)));
            let node = self.node_of_vehicle[index as usize];
            Vehicle { index, node, track, size, heading, is_obstacle: !is_person }
        })
    }

    /// The nodes that exist at `start`, within `step`.
    pub fn tracks(&self, step: &Step, start: Time) -> impl Iterator<Item = (NodeId, Track)> {
        let moved = |track: Track, by: Time| Track { origin: track.after(by.secs()), ..track };
        let scripted = (0..).map(NodeId).zip(&self.scripted);
        let scripted = scripted
            .filter(move |(_, node)| (node.start..node.stop).contains(&start))
            .map(move |(id, node)| (id, moved(node.track, start)));
        let vehicles = step.vehicles.iter().filter_map(move |&(index, track)| {
            Some((self.node_of_vehicle[index as usize]?, moved(track, start - step.start)))
        });
        scripted.chain(vehicles)
    }
}
