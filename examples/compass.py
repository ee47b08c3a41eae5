"""The twin of compass.rs. Try it with `roadcast demo --protocol gpsr,examples/compass.py`."""

from typing import NamedTuple

import roadcast
from roadcast import BeaconClock, Context, Frame, Loss, NeighbourTable, Outgoing, Packet, SettingError, Vec2


class Position(NamedTuple):
    at: Vec2  # In a beacon, the sender's; before a packet, the destination's.

    def bytes(self) -> int:
        return 8


class Compass(roadcast.Protocol):
    class Settings(roadcast.Settings):
        beacon_interval: float = 1.0

        def check(self) -> None:
            SettingError.check_range("beacon_interval", self.beacon_interval, 0.01, 100)

    def start(self, context: Context) -> None:
        self.clock = BeaconClock.start(context, context.settings().beacon_interval)
        self.neighbours = NeighbourTable(3 * context.settings().beacon_interval)

    def on_timer(self, context: Context, timer: object) -> None:
        if self.clock.on_timer(context):
            context.send(Outgoing.broadcast(Position(context.position())))

    def on_send(self, context: Context, packet: Packet) -> None:
        self.forward(context, context.locate(packet), packet)

    def on_receive(self, context: Context, frame: Frame) -> None:
        if frame.packet is None:
            self.neighbours.hear(frame.from_, context.now(), frame.message.at)
        elif frame.packet.destination() != context.id():
            self.forward(context, frame.message.at, frame.packet)

    def forward(self, context: Context, target: Vec2, packet: Packet) -> None:
        here, known = context.position(), self.neighbours.current(context.now())
        nearer = [n for n in known if n.position.distance(target) < here.distance(target)]
        nearer.sort(key=lambda n: (n.position - here).dot(target - here) / n.position.distance(here))
        choices = [n for n in known if n.id == packet.destination()] or nearer
        if not choices:
            return context.discard(packet, Loss.NoRoute)
        context.send(Outgoing.unicast(choices[-1].id, Position(target)).carrying(packet, "compass"))
