"""The compiled part. Times are in seconds, and addresses are small whole numbers."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, ClassVar, TypeVar, final

from ._messages import Message

__all__ = [
    "ApplicationContext",
    "BeaconClock",
    "Context",
    "Encapsulation",
    "Frame",
    "Incident",
    "Junction",
    "LinkParameters",
    "Loss",
    "Neighbour",
    "NeighbourTable",
    "Outgoing",
    "Packet",
    "Road",
    "RoadMap",
    "TransmitResult",
    "VERSION",
    "Vec2",
    "Via",
    "call",
    "declare",
    "is_in_script",
    "main",
]

_Selected = TypeVar("_Selected")

VERSION: str

def declare(command: Sequence[str], files: Sequence[Path], sumo: Path | None) -> None: ...
def main(words: Sequence[str], load: Callable[[Path], Sequence[object]]) -> int: ...
def call(
    words: Sequence[str],
    load: Callable[[Path], Sequence[object]],
    definitions: Sequence[object],
    on_progress: Callable[[str, float | None], None],
) -> tuple[int, str, str, list[str]]: ...
def is_in_script() -> bool: ...

@final
class Vec2:
    """A position in metres, or a velocity in metres per second: x to the east, y to the north."""

    ZERO: ClassVar[Vec2]
    def __new__(cls, x: float, y: float) -> Vec2: ...
    @property
    def x(self) -> float: ...
    @property
    def y(self) -> float: ...
    def dot(self, other: Vec2) -> float:
        """The dot product."""
    def cross(self, other: Vec2) -> float:
        """Positive when `other` points counter-clockwise from this one."""
    def length(self) -> float:
        """The Euclidean length."""
    def distance(self, other: Vec2) -> float:
        """The distance to `other`."""
    def distance_squared(self, other: Vec2) -> float:
        """The square of the distance to `other`."""
    def __add__(self, other: Vec2, /) -> Vec2: ...
    def __sub__(self, other: Vec2, /) -> Vec2: ...
    def __radd__(self, other: Vec2, /) -> Vec2: ...
    def __rsub__(self, other: Vec2, /) -> Vec2: ...
    def __mul__(self, factor: float, /) -> Vec2: ...
    def __rmul__(self, factor: float, /) -> Vec2: ...
    def __iter__(self) -> Iterator[float]: ...

@final
class Packet:
    """One node's copy of an application's packet. It is lost when no node holds a copy."""

    def id(self) -> int:
        """The same for all copies of a packet."""
    def source(self) -> int:
        """The node that sent it first."""
    def destination(self) -> int:
        """The node that it is for."""
    def bytes(self) -> int:
        """The application's payload, without any header."""
    def hops(self) -> int:
        """How many hops this copy has made."""

@final
class Loss:
    """Why a packet was lost: the `outcome` column of `packets.csv`."""

    NoRoute: ClassVar[Loss]
    RetryLimit: ClassVar[Loss]
    QueueFull: ClassVar[Loss]
    Ttl: ClassVar[Loss]
    NodeLeft: ClassVar[Loss]
    NoRelay: ClassVar[Loss]
    Timeout: ClassVar[Loss]
    Dropped: ClassVar[Loss]

@final
class TransmitResult:
    """`Sent` if a frame was acknowledged or broadcast, and otherwise `Failed`."""

    Sent: ClassVar[TransmitResult]
    Failed: ClassVar[TransmitResult]

@final
class Encapsulation:
    """The headers around a message: 64 bytes for `Udp`, 36 for `Link` and 14 for `MacControl`."""

    Udp: ClassVar[Encapsulation]
    Link: ClassVar[Encapsulation]
    MacControl: ClassVar[Encapsulation]

@final
class Frame:
    """A frame that was received or sent."""

    @property
    def from_(self) -> int:
        """The node that transmitted it."""
    @property
    def to(self) -> int | None:
        """Its addressee; `None` for a broadcast."""
    @property
    def message(self) -> Any:
        """The protocol's message or header."""
    @property
    def packet(self) -> Packet | None:
        """The packet in a data frame."""

@final
class Outgoing:
    """A frame to hand to `Context.send`."""

    @staticmethod
    def unicast(to: int, message: Message | None = None) -> Outgoing:
        """A frame for one neighbour, repeated until it is acknowledged or the MAC gives up."""
    @staticmethod
    def broadcast(message: Message | None = None) -> Outgoing:
        """A frame for everyone in range, sent once."""
    @staticmethod
    def timed(delay: float, message: Message | None = None) -> Outgoing:
        """A broadcast exactly `delay` from now, past the queue and without carrier sense."""
    def carrying(self, packet: Packet, mode: str = "") -> Outgoing:
        """This frame with a packet. `mode` says how the next hop was chosen, for `hops.csv`."""
    def with_backoff(self, slots: int) -> Outgoing:
        """This frame with a backoff counter of your choice, in place of a random one."""
    def reserving(self, duration: float) -> Outgoing:
        """This broadcast with a Duration field: all who decode it hold back for so long."""

@final
class Context:
    """One node's view of the world. Of other nodes it tells only through `locate`."""

    def id(self) -> int:
        """This node's address."""
    def now(self) -> float:
        """The seconds since the run began."""
    def settings(self) -> Any:
        """The class's `Settings`, with the scenario's values."""
    def position(self) -> Vec2:
        """Where this node believes that it is."""
    def velocity(self) -> Vec2:
        """How this node believes that it moves."""
    def velocity_error(self) -> float:
        """The largest relative error of `velocity`."""
    def locate(self, packet: Packet) -> Vec2:
        """Asks the location service where the packet's destination is. This costs no airtime."""
    def hold(self) -> float | None:
        """The scenario's `routing.hold`. A protocol that buffers obeys it where it is set."""
    def roads(self) -> RoadMap | None:
        """The road map, if the scenario has one."""
    def line_of_sight(self, from_: Vec2, to: Vec2) -> bool:
        """Whether the map shows no building between two places."""
    def link(self) -> LinkParameters:
        """The radio's and the MAC's constants."""
    def data_airtime(self, bytes: int) -> float:
        """How long a data frame lasts whose payload and protocol header take `bytes` together."""
    def control_airtime(self, message: Message | None) -> float:
        """How long `message` lasts as a broadcast without a packet."""
    def busy_time(self) -> float:
        """For how long in all this node has sent or sensed a signal."""
    def random(self) -> float:
        """A uniform random number, at least 0 and below 1, that follows from the run's seed."""
    def jitter(self, longest: float) -> float:
        """A uniform random time between zero and `longest`."""
    def set_timer(self, delay: float, timer: object = None) -> None:
        """Calls `on_timer` with `timer` after `delay` seconds. It cannot be cancelled."""
    def send(self, frame: Outgoing) -> bool:
        """Hands a frame to the MAC. False if the queue is full or the hop limit is reached."""
    def withdraw(self, select: Callable[[Frame], _Selected | None]) -> list[_Selected]:
        """Takes back the waiting frames for which `select` gives neither `None` nor `False`.

        Returns what it gave for them.
        """
    def discard(self, packet: Packet, reason: Loss) -> None:
        """Gives up this copy of a packet. `reason` is the outcome unless another gets further."""

@final
class LinkParameters:
    """The radio's nominal figures and the MAC's timing in seconds, the same on every node."""

    @property
    def range_m(self) -> float: ...
    @property
    def bitrate_bps(self) -> float: ...
    @property
    def slot(self) -> float: ...
    @property
    def sifs(self) -> float: ...
    @property
    def difs(self) -> float: ...
    @property
    def cw_min(self) -> int: ...
    @property
    def access_delay(self) -> float: ...
    @property
    def mtu_bytes(self) -> int: ...

@final
class RoadMap:
    """Junctions and the roads between them. Both are named by their index."""

    def junctions(self) -> tuple[Junction, ...]:
        """All junctions."""
    def roads(self) -> tuple[Road, ...]:
        """All roads."""

@final
class Junction:
    """A place where `roads` meet or end."""

    @property
    def position(self) -> Vec2: ...
    @property
    def roads(self) -> tuple[int, ...]: ...

@final
class Road:
    """The stretch between the junctions `ends`, with the centre line `shape`."""

    @property
    def ends(self) -> tuple[int, int]: ...
    @property
    def shape(self) -> tuple[Vec2, ...]: ...
    @property
    def length_m(self) -> float: ...

@final
class BeaconClock:
    """Spaces a node's beacons by half to one and a half of an interval, at random."""

    @staticmethod
    def start(context: Context, interval: float, timer: object = None) -> BeaconClock:
        """Sets `timer` for the first beacon, at a random moment within one interval."""
    def with_jitter(self, share: float) -> BeaconClock:
        """A clock whose gaps differ from the interval by up to this share of it."""
    def on_timer(self, context: Context, timer: object = None) -> bool:
        """Call when the timer has run out. Sets it again, and says whether a beacon is due."""
    def postpone(self, context: Context) -> None:
        """Starts a new gap, because another frame has just told what a beacon would."""

@final
class Neighbour:
    """A neighbour as it last described itself, at the time `heard`."""

    @property
    def id(self) -> int: ...
    @property
    def heard(self) -> float: ...
    @property
    def position(self) -> Vec2: ...
    @property
    def data(self) -> Any: ...

@final
class NeighbourTable:
    """The neighbours heard within `timeout` seconds, in the order of their addresses."""

    def __new__(cls, timeout: float) -> NeighbourTable: ...
    def hear(self, id: int, now: float, position: Vec2, data: object = None) -> None:
        """Notes that `id` was heard at `position`. Without `data`, it keeps what it had."""
    def current(self, now: float) -> list[Neighbour]:
        """The neighbours that have not timed out."""
    def get(self, id: int, now: float) -> Neighbour | None:
        """One neighbour, unless it is unknown or has timed out."""
    def remove(self, id: int) -> None:
        """Forgets a neighbour, as after a failed transmission to it."""

@final
class Via:
    """How an application's message came."""

    Geocast: ClassVar[Via]
    Packet: ClassVar[Via]
    Backbone: ClassVar[Via]

@final
class Incident:
    """What a stopped vehicle knows of its incident: it blocks `edge` until the time `until`."""

    @property
    def index(self) -> int: ...
    @property
    def position(self) -> Vec2: ...
    @property
    def edge(self) -> str | None: ...
    @property
    def until(self) -> float: ...

@final
class ApplicationContext:
    """One node's view of the world, and its hold on its vehicle. Driving needs `steers`."""

    def id(self) -> int:
        """This node's address."""
    def now(self) -> float:
        """The seconds since the run began."""
    def settings(self) -> Any:
        """The class's `Settings`, with the scenario's values."""
    def is_roadside_unit(self) -> bool:
        """Whether this is a `[[node]]` that stands still."""
    def position(self) -> Vec2:
        """Where this node believes that it is."""
    def velocity(self) -> Vec2:
        """How this node believes that it moves."""
    def random(self) -> float:
        """A uniform random number, at least 0 and below 1, that follows from the run's seed."""
    def set_timer(self, delay: float, timer: object = None) -> None:
        """Calls `on_timer` with `timer` after `delay` seconds. It cannot be cancelled."""
    def send_to_roadside_unit(self, message: object, bytes: int) -> bool:
        """Sends a packet to the nearest other unit, by the protocol. False if there is none."""
    def geocast(self, message: object, bytes: int, radius_m: float) -> None:
        """Sends a message of `bytes` to every node within `radius_m` of this one."""
    def send_over_backbone(self, message: object, delay: float) -> None:
        """On a roadside unit, hands a message to all the others after `delay`, without loss."""
    def set_speed(self, speed_mps: float | None) -> None:
        """Holds the vehicle at a speed, as far as is safe, until this is called with `None`."""
    def slow_down(self, speed_mps: float, duration: float) -> None:
        """Changes speed evenly, to reach `speed_mps` after `duration` seconds."""
    def avoid(self, edge: str) -> None:
        """Tells this driver that SUMO's edge is blocked, so as to take another route."""
    def stop_avoiding(self, edge: str) -> None:
        """Takes back `avoid`. The vehicle keeps the route that it has."""
