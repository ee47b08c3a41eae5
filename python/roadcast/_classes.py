"""The classes that users subclass."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from . import _settings
from ._native import ApplicationContext, Context, Frame, Incident, Packet, TransmitResult, Via


class Script(ABC):
    """What protocols and applications have in common."""

    NAME: ClassVar[str]
    """The name of its table and its results. The default is the class's name in small letters."""

    Settings: ClassVar[type[Any]] = _settings.Settings
    """Its table in a scenario: a subclass of `roadcast.Settings`."""

    @classmethod
    def before_run(cls, settings: Any) -> None:
        """Called before the first node appears, as for reading what earlier runs have learnt."""

    @classmethod
    def after_run(cls, settings: Any, nodes: list[Any]) -> None:
        """Called after a run that went well, with the object of every node that ever appeared."""


class Protocol(Script):
    """One node's part in a routing protocol. Each node has an object of your subclass.

    A packet counts as delivered when its destination receives it; `on_receive` is still called
    there. It counts as lost when no node holds it any more: give the reason with `Context.discard`.
    Times are in seconds, and addresses are small whole numbers.
    """

    ABOUT: ClassVar[str] = ""
    """One line on what it does."""
    NEEDS_ROADS: ClassVar[bool] = False
    """Whether it cannot work without `Context.roads`."""
    NEEDS_WIFI_TIMING: ClassVar[bool] = False
    """Whether it relies on 802.11's backoff or carrier sense. It is then refused on sidelink."""

    def start(self, context: Context) -> None:
        """The node has appeared. If it leaves, its packets are lost."""

    @abstractmethod
    def on_send(self, context: Context, packet: Packet) -> None:
        """The node's application has a packet to send."""

    @abstractmethod
    def on_receive(self, context: Context, frame: Frame) -> None:
        """A broadcast, or a frame addressed to this node, has arrived."""

    def on_overhear(self, context: Context, frame: Frame) -> None:
        """A frame addressed to another node was heard, perhaps not for the first time."""

    def on_timer(self, context: Context, timer: Any) -> None:
        """A timer from `Context.set_timer` has run out."""

    def on_transmit_result(self, context: Context, frame: Frame, result: TransmitResult) -> None:
        """The MAC is done with one of this node's frames.

        Unless the packet of a failed frame is sent again, it is lost with the outcome `retry-limit`.
        """


class Application(Script):
    """One node's part in an application. Each node has an object of your subclass."""

    @staticmethod
    def steers(settings: Any) -> bool:
        """Whether it changes how vehicles drive. Each protocol then gets a SUMO of its own."""
        return False

    def start(self, context: ApplicationContext) -> None:
        """The node has appeared."""

    @abstractmethod
    def on_receive(self, context: ApplicationContext, message: Any, via: Via) -> None:
        """A message from this application on another node has arrived."""

    def on_timer(self, context: ApplicationContext, timer: Any) -> None:
        """A timer from `ApplicationContext.set_timer` has run out."""

    def on_incident(self, context: ApplicationContext, incident: Incident) -> None:
        """An `[[incident]]` stops this node's vehicle."""
