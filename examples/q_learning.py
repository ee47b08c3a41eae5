"""Learns the next hop by Q-learning, and keeps what it has learnt in q-learning.json.

    roadcast demo --protocol gpsr,examples/q_learning.py --seed 1    # then 2, 3, …

Q is the discounted chance that a packet for one square of the map arrives if it goes from a second
square to a third. Whoever is handed a packet answers with its own best Q, and the sender moves its
estimate towards that. A node learns only from its own frames. Between runs, the nodes' tables are
averaged, and each starts with the result, as with a map that was updated overnight.

What it learns holds for one map and one radio. To compare it with others, train it on seeds of its
own, and then set `q-learning.learns = false`.
"""

import json
from collections import ChainMap, defaultdict
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import roadcast
from roadcast import Context, Frame, Loss, Outgoing, Packet, SettingError, TransmitResult, Vec2

BEACON_INTERVAL_S = 1.0
SQUARE_M = 50.0
DISCOUNT = 0.9


class Beacon(NamedTuple):
    position: Vec2

    def bytes(self) -> int:
        return 8


class Header(NamedTuple):
    target: Vec2
    visited: tuple[int, ...]

    def bytes(self) -> int:
        return 9 + 4 * len(self.visited)


class Answer(NamedTuple):
    packet: int
    best: float

    def bytes(self) -> int:
        return 12


def move(*places: Vec2) -> str:
    """The key of a move from one place to a second, for a packet to a third."""
    return " ".join(f"{place.x // SQUARE_M:.0f},{place.y // SQUARE_M:.0f}" for place in places)


class QLearning(roadcast.Protocol):
    NAME = "q-learning"
    stored: dict[str, float]

    class Settings(roadcast.Settings):
        memory: Path = Path("q-learning.json")
        learns: bool = True
        rate: float = 0.5

        def check(self) -> None:
            SettingError.check_range("rate", self.rate, 0, 1)

    @classmethod
    def before_run(cls, settings: Settings) -> None:
        exists = settings.memory.exists()
        if not exists and not settings.learns:
            raise FileNotFoundError(f"{settings.memory} is missing; train with learns = true first")
        cls.stored = json.loads(settings.memory.read_text()) if exists else {}

    @classmethod
    def after_run(cls, settings: Settings, nodes: list["QLearning"]) -> None:
        if settings.learns:
            estimates = defaultdict(list)
            for node in nodes:
                for key, value in node.q.maps[0].items():
                    estimates[key].append(value)
            draft = settings.memory.with_suffix(".draft")
            draft.write_text(json.dumps(cls.stored | {key: fmean(all) for key, all in estimates.items()}))
            draft.replace(settings.memory)

    def start(self, context: Context) -> None:
        self.clock = roadcast.BeaconClock.start(context, BEACON_INTERVAL_S)
        self.neighbours = roadcast.NeighbourTable(3 * BEACON_INTERVAL_S)
        self.q: ChainMap[str, float] = ChainMap({}, self.stored)
        self.tried = roadcast.SeenCache(5.0)  # By packet and neighbour: the move, and its Q.

    def on_timer(self, context: Context, timer: object) -> None:
        if self.clock.on_timer(context):
            context.send(Outgoing.broadcast(Beacon(context.position())))

    def on_send(self, context: Context, packet: Packet) -> None:
        self.forward(context, packet, Header(context.locate(packet), (context.id(),)))

    def on_receive(self, context: Context, frame: Frame) -> None:
        match frame.message, frame.packet:
            case Beacon(position), _:
                self.neighbours.hear(frame.from_, context.now(), position)
            case Answer(packet, best), _:
                self.learn(context, packet, frame.from_, DISCOUNT * best)
            case Header(target, visited), Packet() as packet if packet.destination() != context.id():
                best = self.forward(context, packet, Header(target, (*visited, context.id())))
                context.send(Outgoing.unicast(frame.from_, Answer(packet.id(), best)))

    def on_transmit_result(self, context: Context, frame: Frame, result: TransmitResult) -> None:
        if frame.packet and frame.to is not None and result == TransmitResult.Failed:
            self.learn(context, frame.packet.id(), frame.to, 0.0)
            self.neighbours.remove(frame.to)
            self.forward(context, frame.packet, frame.message)

    def forward(self, context: Context, packet: Packet, header: Header) -> float:
        """Sends the packet on by the best move, and gives that move's Q."""
        if self.neighbours.get(packet.destination(), context.now()):
            context.send(Outgoing.unicast(packet.destination(), header).carrying(packet, "direct"))
            return 1.0
        here, hop_m = context.position(), context.link().range_m / 4
        moves = []
        for neighbour in self.neighbours.current(context.now()):
            if neighbour.id not in header.visited:
                key = move(here, neighbour.position, header.target)
                # An untried move looks as good as in open country, which makes nodes explore.
                hope = DISCOUNT ** (1 + neighbour.position.distance(header.target) / hop_m)
                moves.append((self.q.get(key, hope), hope, neighbour.id, key))
        if not moves:
            context.discard(packet, Loss.NoRoute)
            return 0.0
        best, _, chosen, key = max(moves)
        self.tried.insert((packet.id(), chosen), (key, best), context.now())
        context.send(Outgoing.unicast(chosen, header).carrying(packet, "learnt" if key in self.q else "new"))
        return best

    def learn(self, context: Context, packet: int, neighbour: int, outcome: float) -> None:
        if tried := self.tried.get_mut((packet, neighbour), context.now()):
            key, hope = tried
            estimate = self.q.get(key, hope)
            self.q[key] = estimate + context.settings().rate * (outcome - estimate)
