"""The twin of application.rs: units announce a speed zone, and vehicles that hear it slow down.

roadcast run examples/speed-zone.toml --application examples/speed_zone.py --out zone
"""

from typing import NamedTuple

import roadcast
from roadcast import ApplicationContext, SettingError, Via

ANNOUNCE_EVERY_S = 1.0
SILENCE_S = 3.0  # A vehicle that hears nothing for this long has left the zone.
MESSAGE_BYTES = 40


class Limit(NamedTuple):
    speed_mps: float


class Entered(NamedTuple):
    speed_mps: float


class SpeedZone(roadcast.Application):
    NAME = "speed-zone"

    class Settings(roadcast.Settings):
        radius: float = 200
        speed: float = 4

        def check(self) -> None:
            SettingError.check_range("radius", self.radius, 1, 10_000)
            SettingError.check_range("speed", self.speed, 1, 50)

    @staticmethod
    def steers(settings: Settings) -> bool:
        return True

    def start(self, context: ApplicationContext) -> None:
        self.last_heard: float | None = None  # None outside the zone.
        if context.is_roadside_unit():
            context.set_timer(ANNOUNCE_EVERY_S * context.random(), "announce")

    def on_receive(self, context: ApplicationContext, message: object, via: Via) -> None:
        match message:
            case Limit(speed_mps) if not context.is_roadside_unit():
                if self.last_heard is None:
                    context.set_speed(speed_mps)
                    context.send_to_roadside_unit(Entered(context.velocity().length()), MESSAGE_BYTES)
                self.last_heard = context.now()
                context.set_timer(SILENCE_S, self.last_heard)
            case Entered(speed_mps) if speed_mps > 3 * context.settings().speed:
                print(f"{context.now():.1f} s: a vehicle came in at {speed_mps:.1f} m/s")

    def on_timer(self, context: ApplicationContext, timer: object) -> None:
        if timer == "announce":
            context.geocast(Limit(context.settings().speed), MESSAGE_BYTES, context.settings().radius)
            context.set_timer(ANNOUNCE_EVERY_S, "announce")
        elif timer == self.last_heard:
            self.last_heard = None
            context.set_speed(None)
