"""The examples, beside their twins in Rust."""

import json
from pathlib import Path

import pytest
from support import EXAMPLES, HELSINKI, REPOSITORY, shell

import roadcast

TWINS = REPOSITORY / "target/debug/examples"


def assert_same(*tables: str) -> None:
    for table in ["summary.csv", *tables]:
        assert Path("python", table).read_bytes() == Path("rust", table).read_bytes(), table


@pytest.fixture
def sumo() -> str:
    """The flag with which another program uses the package's SUMO."""
    return "--sumo=" + shell("setup", "--if-missing").partition(" is in ")[2].strip()


@pytest.mark.parametrize("keys", [[], ["--set=compass.beacon_interval=0.3", "--set=flow.to=random"]])
def test_compass_gives_the_packets_of_its_twin(sumo: str, keys: list[str]) -> None:
    words = ["run", HELSINKI, "--duration=30", sumo, *keys]
    shell(*words, "--protocol=compass", "--out=rust", program=TWINS / "compass")
    shell(*words, f"--protocol={EXAMPLES / 'compass.py'}", "--out=python")
    assert_same("compass/packets.csv", "compass/hops.csv")
    assert {"delivered", "no-route"} <= set(roadcast.load("python").packets().outcome)
    assert len((EXAMPLES / "compass.py").read_text().splitlines()) < 50


def test_the_speed_zone_steers_as_its_twin_does(sumo: str) -> None:
    words = ["run", EXAMPLES / "speed-zone.toml", sumo, "--set=radio.model=disk"]
    shell(*words, "--out=rust", program=TWINS / "application")
    shell(*words, f"--application={EXAMPLES / 'speed_zone.py'}", "--out=python")
    assert_same("gpsr/packets.csv", "gpsr/trips.csv")
    assert roadcast.load("python").summary.sent[0] > 0


def test_an_application_hears_of_incidents_and_over_the_backbone() -> None:
    heard = []

    class Caller(roadcast.Application):
        def on_incident(self, context: roadcast.ApplicationContext, incident: roadcast.Incident) -> None:
            context.send_to_roadside_unit(("help", incident.until), 20)

        def on_receive(self, context: roadcast.ApplicationContext, message: tuple, via: roadcast.Via) -> None:
            heard.append((message, via))
            if via == roadcast.Via.Packet:
                context.send_over_backbone(message, 0.01)

    keys = {"mobility": {"model": "highway", "length": 200}, "incident": [{"start": 2, "duration": 1}]}
    with pytest.warns(roadcast.ResultWarning, match="drove on"):
        roadcast.run("chain.toml", protocols="direct", applications=Caller, set=keys)
    assert heard == [(("help", 3), roadcast.Via.Packet), *[(("help", 3), roadcast.Via.Backbone)] * 2]


def test_an_application_that_does_not_steer_cannot_drive() -> None:
    class Pushy(roadcast.Application):
        def start(self, context: roadcast.ApplicationContext) -> None:
            context.set_speed(0)

        def on_receive(self, context: roadcast.ApplicationContext, message: None, via: roadcast.Via) -> None:
            pass

    with pytest.raises(roadcast.RunError, match="`pushy` gave a driving command"):
        roadcast.run("chain.toml", applications=Pushy)


def test_q_learning_learns_to_avoid_a_dead_end_and_remembers_it() -> None:
    places = {"a": (0, 0), "trap": (240, 0), "b": (0, 240), "c": (200, 380), "d": (420, 300), "z": (520, 90)}
    nodes = [{"id": name, "x": x, "y": y} for name, (x, y) in places.items()]
    keys = {"node": nodes, "flow": [{"from": "a", "to": "z", "rate": 1, "start": 3, "stop": 13}]}

    def outcomes(**more: object) -> list[str]:
        protocol = EXAMPLES / "q_learning.py"
        result = roadcast.run("chain.toml", protocols=protocol, duration=15, set=keys | {"q-learning": more})
        return list(result.packets().outcome)

    first = outcomes()
    assert (first[0], first[-1]) == ("no-route", "delivered")
    learnt = Path("q-learning.json").read_text()
    assert outcomes(learns=False) == ["delivered"] * 10
    assert Path("q-learning.json").read_text() == learnt and json.loads(learnt)
    assert outcomes(memory="blank.json") == first
