//! Asking about single vehicles and changing how they drive.

use super::Client;
use super::codec::Value::{self, Byte, Colour, Compound, Double, Text};
use super::codec::command::{GET_SIMULATION, GET_VEHICLE, SET_EDGE, SET_VEHICLE};
use super::codec::{Decoded, NO_VALUE, Reply, Request, variable};
use crate::base::Time;
use anyhow::{Result, ensure};

/// Before this API (SUMO 1.23), slowing down takes one step longer than it is told to.
const EXACT_SLOW_DOWN_API: i32 = 22;
/// Hands the choice of speed back to the driver.
const ANY_SPEED: f64 = -1.0;

/// A place on the road network.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LanePlace {
    /// The edge's id. Inside a junction it starts with `:`.
    pub edge: String,
    /// Counted from the outermost lane, which is 0.
    pub lane: u8,
    /// From the start of the lane, in metres.
    pub position_m: f64,
}

impl LanePlace {
    /// The place `position_m` metres along a lane of `edge`.
    pub fn new(edge: impl Into<String>, lane: u8, position_m: f64) -> Self {
        Self { edge: edge.into(), lane, position_m }
    }
}

/// Changes take effect in the next step. Each call fails with [`Refused`](super::Refused) if SUMO
/// declines it, as it does for a vehicle that has arrived.
impl Client {
    /// Where a vehicle is, or `None` while it is on no lane: parked beside the road, teleporting,
    /// not yet inserted, or in the mesoscopic model.
    pub async fn lane_place(&mut self, vehicle: &str) -> Result<Option<LanePlace>> {
        let mut request = Request::new();
        for variable in [variable::ROAD_ID, variable::LANE_INDEX, variable::LANE_POSITION] {
            request.get(GET_VEHICLE, variable, vehicle);
        }
        let decode = |reply: &mut Reply| {
            let mut answer = |variable| reply.answer(GET_VEHICLE, variable, vehicle);
            let edge = answer(variable::ROAD_ID)?.text()?;
            let lane = u8::try_from(answer(variable::LANE_INDEX)?.int()?).ok();
            let position_m = answer(variable::LANE_POSITION)?.double()?;
            let lane = lane.filter(|_| !edge.is_empty() && position_m != NO_VALUE);
            Ok(lane.map(|lane| LanePlace::new(edge, lane, position_m)))
        };
        self.connection.exchange(&mut request, decode).await
    }

    /// The edges of a vehicle's route that it has not left behind, from the one that it is on
    /// (inside a junction, the one that it came from) to its target.
    pub async fn route_ahead(&mut self, vehicle: &str) -> Result<Vec<String>> {
        let index = self.get(GET_VEHICLE, variable::ROUTE_INDEX, vehicle, |at| at.int()).await?;
        let edges =
            self.get(GET_VEHICLE, variable::ROUTE_EDGES, vehicle, |all| all.texts()).await?;
        // The index is negative before departure.
        Ok(edges.into_iter().skip(usize::try_from(index).unwrap_or(0)).collect())
    }

    /// Holds a vehicle at a speed, as far as safety, its engine and its brakes allow, until this
    /// is called with `None`. The mesoscopic model ignores it.
    pub async fn set_speed(&mut self, vehicle: &str, speed_mps: Option<f64>) -> Result<()> {
        let speed = speed_mps.map_or(Ok(Double(ANY_SPEED)), |speed| amount("speed", speed))?;
        self.set(SET_VEHICLE, variable::SPEED, vehicle, speed).await
    }

    /// Changes a vehicle's speed evenly, to reach `speed_mps` after `duration` on every SUMO
    /// version. Then the driver chooses again. The mesoscopic model ignores it.
    pub async fn slow_down(&mut self, vehicle: &str, speed_mps: f64, duration: Time) -> Result<()> {
        amount("duration", duration.secs())?;
        let mut duration = duration.max(self.step_length());
        if self.api_version() < EXACT_SLOW_DOWN_API {
            duration = duration - self.step_length();
        }
        let arguments = [amount("speed", speed_mps)?, Double(duration.secs())];
        self.set(SET_VEHICLE, variable::SLOW_DOWN, vehicle, Compound(&arguments)).await
    }

    /// Makes a vehicle halt on its lane at a place on its route, for `duration`. SUMO refuses a
    /// place too close to brake for. A duration of zero cancels an earlier stop at that place.
    pub async fn stop(&mut self, vehicle: &str, place: &LanePlace, duration: Time) -> Result<()> {
        ensure!(place.lane <= i8::MAX as u8, "TraCI cannot name lane {}", place.lane);
        let arguments = [
            Text(&place.edge),
            amount("position", place.position_m)?,
            Byte(place.lane as i8),
            amount("duration", duration.secs())?,
        ];
        self.set(SET_VEHICLE, variable::STOP, vehicle, Compound(&arguments)).await
    }

    /// Ends the stop at which a vehicle stands. SUMO refuses if it stands at none.
    pub async fn resume(&mut self, vehicle: &str) -> Result<()> {
        self.set(SET_VEHICLE, variable::RESUME, vehicle, Compound(&[])).await
    }

    /// Gives a vehicle a new last edge, and the fastest route to it.
    pub async fn change_target(&mut self, vehicle: &str, edge: &str) -> Result<()> {
        self.set(SET_VEHICLE, variable::TARGET, vehicle, Text(edge)).await
    }

    /// Gives a vehicle the fastest route to its target, by the travel times that it assumes.
    pub async fn reroute(&mut self, vehicle: &str) -> Result<()> {
        self.set(SET_VEHICLE, variable::REROUTE, vehicle, Compound(&[])).await
    }

    /// Sets the time that every vehicle assumes for an edge when it is next rerouted.
    pub async fn set_travel_time(&mut self, edge: &str, time: Time) -> Result<()> {
        let arguments = [amount("travel time", time.secs())?];
        self.set(SET_EDGE, variable::TRAVEL_TIME, edge, Compound(&arguments)).await
    }

    /// Like [`Client::set_travel_time`], but for one vehicle, and taking precedence.
    pub async fn set_travel_time_for(
        &mut self,
        vehicle: &str,
        edge: &str,
        time: Time,
    ) -> Result<()> {
        let arguments = [Text(edge), amount("travel time", time.secs())?];
        self.set(SET_VEHICLE, variable::TRAVEL_TIME, vehicle, Compound(&arguments)).await
    }

    /// Takes back [`Client::set_travel_time_for`].
    pub(crate) async fn forget_travel_time_for(&mut self, vehicle: &str, edge: &str) -> Result<()> {
        self.set(SET_VEHICLE, variable::TRAVEL_TIME, vehicle, Compound(&[Text(edge)])).await
    }

    /// How hard a vehicle brakes, short of an emergency.
    pub(crate) async fn deceleration_mps2(&mut self, vehicle: &str) -> Result<f64> {
        self.get(GET_VEHICLE, variable::DECELERATION, vehicle, |value| value.double()).await
    }

    /// The vehicles that left the simulation in the last step.
    pub(crate) async fn arrived(&mut self) -> Result<Vec<String>> {
        self.get(GET_SIMULATION, variable::ARRIVED, "", |list| list.texts()).await
    }

    /// Paints a vehicle in `sumo-gui`: red, green, blue and opacity.
    pub async fn set_colour(&mut self, vehicle: &str, rgba: [u8; 4]) -> Result<()> {
        self.set(SET_VEHICLE, variable::COLOUR, vehicle, Colour(rgba)).await
    }

    pub(super) async fn get<T>(
        &mut self,
        command: u8,
        variable: u8,
        id: &str,
        read: impl FnOnce(&mut Reply) -> Decoded<T>,
    ) -> Result<T> {
        let decode = |reply: &mut Reply| read(&mut reply.answer(command, variable, id)?);
        self.connection.exchange(Request::new().get(command, variable, id), decode).await
    }

    async fn set(&mut self, command: u8, variable: u8, id: &str, value: Value<'_>) -> Result<()> {
        let mut request = Request::new();
        request.set(command, variable, id, value);
        self.connection.exchange(&mut request, |reply| reply.status(command)).await
    }
}

/// SUMO would take NaN, and gives negative numbers meanings of its own.
fn amount(name: &str, value: f64) -> Result<Value<'static>> {
    ensure!(value.is_finite() && value >= 0.0, "the {name} must be 0 or more, but is {value}");
    Ok(Double(value))
}
