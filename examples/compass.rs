//! A protocol from outside the crate, with the ordinary command line:
//!
//!     cargo run --release --example compass -- demo --protocol gpsr,compass
//!
//! Compass routing sends to the neighbour whose direction is closest to the destination's.

use roadcast::routing::{
    BeaconClock, Context, Frame, Loss, Message, NeighbourTable, Outgoing, Packet, Protocol,
    Registry, Settings,
};
use roadcast::{SettingError, Time, Vec2};
use serde::{Deserialize, Serialize};

#[derive(Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
struct CompassSettings {
    beacon_interval: f64,
}

impl Default for CompassSettings {
    fn default() -> Self {
        Self { beacon_interval: 1.0 }
    }
}

impl Settings for CompassSettings {
    fn check(&self) -> Result<(), SettingError> {
        SettingError::check_range("beacon_interval", self.beacon_interval, 0.01..=100.0)
    }
}

/// In a beacon, the sender's position; before a packet, the destination's.
struct Position(Vec2);

impl Message for Position {
    fn bytes(&self) -> u32 {
        8
    }
}

struct Compass {
    neighbours: NeighbourTable,
    clock: BeaconClock,
}

impl Protocol for Compass {
    const NAME: &'static str = "compass";
    const ABOUT: &'static str = "Sends to the neighbour in the best direction";
    type Settings = CompassSettings;
    type Message = Position;
    type Timer = ();

    fn start(context: &mut Context<'_, Self>) -> Self {
        let interval = Time::from_secs(context.settings().beacon_interval);
        let clock = BeaconClock::start(context, interval, ());
        Self { neighbours: NeighbourTable::new(interval * 3), clock }
    }

    fn on_timer(&mut self, context: &mut Context<'_, Self>, (): ()) {
        if self.clock.on_timer(context, ()) {
            context.send(Outgoing::broadcast(Position(context.position())));
        }
    }

    fn on_send(&mut self, context: &mut Context<'_, Self>, packet: Packet) {
        self.forward(context, context.locate(&packet), packet);
    }

    fn on_receive(&mut self, context: &mut Context<'_, Self>, frame: Frame<'_, Position>) {
        match frame.packet {
            None => *self.neighbours.hear(frame.from, context.now(), frame.message.0) = (),
            Some(packet) if packet.destination() == context.id() => {}
            Some(packet) => self.forward(context, frame.message.0, packet.clone()),
        }
    }
}

impl Compass {
    fn forward(&mut self, context: &mut Context<'_, Self>, target: Vec2, packet: Packet) {
        let here = context.position();
        let heading = |there: Vec2| (there - here).dot(target - here) / there.distance(here);
        let neighbours = self.neighbours.current(context.now());
        let nearer =
            neighbours.iter().filter(|n| n.position.distance(target) < here.distance(target));
        let best = nearer.max_by(|a, b| heading(a.position).total_cmp(&heading(b.position)));
        let Some(next) = neighbours.iter().find(|n| n.id == packet.destination()).or(best) else {
            return context.discard(packet, Loss::NoRoute);
        };
        context.send(Outgoing::unicast(next.id, Position(target)).carrying(packet, "compass"));
    }
}

fn main() -> std::process::ExitCode {
    roadcast::cli::main(&Registry::builtin().with::<Compass>())
}
