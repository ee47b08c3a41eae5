"""Simulates vehicular networks on SUMO traffic.

    result = roadcast.run("city.osm.pbf", density=100, protocols=["gpsr", "aodv"])
    result.summary

`run` and `sweep` simulate, and `load` opens stored results. To try an idea of your own, subclass
`Protocol` or `Application`.
"""

from ._classes import Application, Protocol
from ._commands import command, run, submit, sweep
from ._errors import Error, ExpectationError, InputError, ResultWarning, RunError, SettingError
from ._messages import Message, WireFormat
from ._native import (
    VERSION,
    ApplicationContext,
    BeaconClock,
    Context,
    Encapsulation,
    Frame,
    Incident,
    Junction,
    LinkParameters,
    Loss,
    Neighbour,
    NeighbourTable,
    Outgoing,
    Packet,
    Road,
    RoadMap,
    TransmitResult,
    Vec2,
    Via,
)
from ._results import Result, SweepResult, load
from ._seen import SeenCache
from ._settings import Settings

__version__ = VERSION
__all__ = [
    "Application",
    "ApplicationContext",
    "BeaconClock",
    "Context",
    "Encapsulation",
    "Error",
    "ExpectationError",
    "Frame",
    "Incident",
    "InputError",
    "Junction",
    "LinkParameters",
    "Loss",
    "Message",
    "Neighbour",
    "NeighbourTable",
    "Outgoing",
    "Packet",
    "Protocol",
    "Result",
    "ResultWarning",
    "Road",
    "RoadMap",
    "RunError",
    "SeenCache",
    "SettingError",
    "Settings",
    "SweepResult",
    "TransmitResult",
    "Vec2",
    "Via",
    "WireFormat",
    "command",
    "load",
    "run",
    "submit",
    "sweep",
]
