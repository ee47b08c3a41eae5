"""Inputs and helpers that the tests share."""

import subprocess
import sysconfig
import time
from collections.abc import Callable
from pathlib import Path

import psutil

REPOSITORY = Path(__file__).resolve().parents[2]
EXAMPLES = REPOSITORY / "examples"
HELSINKI = REPOSITORY / "osm-maps/helsinki.osm.pbf"
ROADCAST = Path(sysconfig.get_path("scripts"), "roadcast")

# Each node hears only the next. Their addresses are 0, 1 and 2. Packets leave at 1, 2 and 3 s or so.
CHAIN = """
duration = 5
radio = { model = "disk", range = 250 }
node = [{ id = "a", x = 0, y = 0 }, { id = "b", x = 200, y = 0 }, { id = "c", x = 400, y = 0 }]
flow = [{ from = "a", to = "c", rate = 1, start = 1, stop = 4 }]
"""

RELAY = """
import roadcast

class Relay(roadcast.Protocol):
    class Settings(roadcast.Settings):
        delay: float = 0

    def on_send(self, context, packet):
        context.set_timer(context.settings().delay, packet)

    def on_receive(self, context, frame):
        if frame.packet.destination() != context.id():
            self.on_send(context, frame.packet)

    def on_timer(self, context, packet):
        context.send(roadcast.Outgoing.unicast(context.id() + 1).carrying(packet, "onward"))
"""


def shell(*words: object, code: int = 0, program: object = ROADCAST, **options: object) -> str:
    """Runs the command line, which must end with `code`. Gives stdout, or stderr if it is to fail."""
    done = subprocess.run(list(map(str, [program, *words])), capture_output=True, text=True, **options)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stderr if code else done.stdout


def sumos_in(folder: Path) -> list[psutil.Process]:
    """The SUMOs whose command line names a file in `folder`."""
    return [
        process
        for process in psutil.process_iter(["name", "cmdline"])
        if process.info["name"].startswith("sumo") and str(folder) in " ".join(process.info["cmdline"] or ())
    ]


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)
