//! What every source of traffic delivers.

use super::LiveSumo;
use crate::base::{Time, Vec2, motion::Size};

/// SUMO's own threshold for a halting vehicle.
const HALTED_BELOW_MPS: f64 = 0.1;

/// A source of traffic. It is read on one thread while the network models work on others.
pub(crate) trait Mobility {
    /// The next snapshot, strictly later than the one before, or `None` when the traffic is over.
    fn next_snapshot(&mut self) -> anyhow::Result<Option<Snapshot>>;

    /// The SUMO behind it, if there is one.
    fn sumo(&mut self) -> Option<&mut LiveSumo> {
        None
    }

    /// Ends the source in good order, whether or not it was read to its end.
    fn finish(self: Box<Self>) -> anyhow::Result<()> {
        Ok(())
    }
}

/// Every vehicle on the road at one moment.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Snapshot {
    /// On the source's own clock: for SUMO, the stamp that its FCD output gives this state.
    pub time: Time,
    /// Vehicles never seen before. They take the next free indices, in this order.
    pub newcomers: Vec<VehicleInfo>,
    /// In rising order of index. A vehicle may be missing for a while, as during a teleport.
    pub vehicles: Vec<VehicleState>,
    /// On a road whose ends are joined: a vehicle that jumped drove on, and was moved this far along x.
    pub lap_m: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct VehicleInfo {
    /// SUMO's id.
    pub name: String,
    /// SUMO's vehicle class, such as `passenger`, `bus` or `pedestrian`, if the source tells it.
    pub class: Option<String>,
    /// If the source tells it.
    pub size: Option<Size>,
    /// Where it was first seen, and how many degrees clockwise from north it faced there.
    pub first_angle: Option<(Vec2, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct VehicleState {
    pub index: u32,
    /// Always finite, and never SUMO's marker for "no value".
    pub position: Vec2,
    pub speed_mps: f64,
    /// It did not drive here from its place in the previous snapshot, but was teleported.
    pub jumped: bool,
}

impl VehicleState {
    pub fn is_halted(&self) -> bool {
        self.speed_mps < HALTED_BELOW_MPS
    }
}

impl VehicleInfo {
    /// Its own, or else that of its class, or else a car's.
    pub fn size(&self) -> Size {
        self.size.or_else(|| super::sizes::of_class(self.class.as_deref()?)).unwrap_or(Size::CAR)
    }

    pub fn is_pedestrian(&self) -> bool {
        self.class.as_deref() == Some("pedestrian")
    }
}
