"""What nodes say to each other."""

import copy
import dataclasses
import enum
import operator
import typing

from ._native import Encapsulation, Vec2

ATOMS = frozenset({type(None), bool, int, float, complex, str, bytes, Vec2})
LARGEST_BYTES = 65535


class Message(typing.Protocol):
    """A protocol's message: any object with a `bytes` method. `None` is no header at all.

    Receivers get it as it was when it was sent. A `NamedTuple` or a frozen dataclass of immutable
    values is the fastest, since anything else is copied for each receiver.

    It may also have the methods `encapsulation`, which gives the `Encapsulation` around it, and
    `wire_format`, which gives its `WireFormat`.
    """

    def bytes(self) -> int:
        """Its size on the air, without the packet and the headers. Count every field that is read."""


@dataclasses.dataclass(frozen=True)
class WireFormat:
    """A message as it appears in `frames.pcap`. It has no effect on the simulation."""

    content: bytes
    port: int | None = None
    ttl: int | None = None

    def on_port(self, port: int) -> "WireFormat":
        """Sets the UDP source and destination port."""
        return dataclasses.replace(self, port=port)

    def with_ttl(self, ttl: int) -> "WireFormat":
        """Sets the TTL in the IP header."""
        return dataclasses.replace(self, ttl=ttl)


def is_immutable(value: object) -> bool:
    kind = type(value)
    if kind in ATOMS or isinstance(value, enum.Enum):
        return True
    if isinstance(value, tuple | frozenset):
        return not hasattr(value, "__dict__") and all(map(is_immutable, value))
    if dataclasses.is_dataclass(kind) and getattr(vars(kind).get("__dataclass_params__"), "frozen", False):
        return all(is_immutable(getattr(value, field.name)) for field in dataclasses.fields(kind))
    return False


def snapshot(message: object) -> tuple[object, bool]:
    """The message as it is now, and whether all receivers can share that object."""
    return (message, True) if is_immutable(message) else (copy.deepcopy(message), False)


def measure(message: object) -> tuple[int, Encapsulation, tuple[object, ...] | None]:
    if message is None:
        return 0, Encapsulation.Udp, None
    size = getattr(message, "bytes", None)
    if not callable(size):
        raise TypeError(
            f"a message needs a method `bytes` for its size, which {type(message).__name__} lacks"
        )
    size = operator.index(size())
    if not 0 <= size <= LARGEST_BYTES:
        raise ValueError(f"a message has 0 to {LARGEST_BYTES} bytes, but this one has {size}")
    encapsulation = message.encapsulation() if hasattr(message, "encapsulation") else Encapsulation.Udp
    wire = message.wire_format() if hasattr(message, "wire_format") else None
    return size, encapsulation, wire and dataclasses.astuple(wire)
