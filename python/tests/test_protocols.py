"""Protocols in Python, on a chain of three nodes unless they need traffic."""

import json
import random
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pytest
from support import HELSINKI, RELAY, shell, sumos_in

import roadcast
from roadcast import Context, Frame, Loss, Outgoing, Packet, TransmitResult, Vec2


class Idle(roadcast.Protocol):
    def on_send(self, context: Context, packet: Packet) -> None:
        pass

    def on_receive(self, context: Context, frame: Frame) -> None:
        pass


class Sized(NamedTuple):
    size: int

    def bytes(self) -> int:
        return self.size


def outcomes(protocol: type[roadcast.Protocol]) -> set[str]:
    packets = roadcast.run("chain.toml", protocols=protocol).packets()
    assert len(packets) == 3
    return set(packets.outcome)


def test_a_file_runs_beside_built_in_protocols_and_its_stored_scenario_repeats_the_run() -> None:
    shell("run", "chain.toml", "--protocol=aodv,relay.py", "--set=relay.delay=0.25", "--out=out")
    result = roadcast.load("out")
    assert list(result.packets("relay").delay_ms) == pytest.approx([502] * 3, abs=1)
    assert set(result.hops("relay")["mode"]) == {"onward"}
    shell("run", "scenario.toml", "--out=../again", cwd="out")
    assert Path("again/relay/packets.csv").read_bytes() == Path("out/relay/packets.csv").read_bytes()


def test_a_scenario_names_a_file_beside_itself_and_keeps_its_table_when_another_protocol_runs() -> None:
    Path("far away").mkdir()
    Path("relay.py").rename("far away/relay.py")
    scenario = Path("far away/s.toml")
    scenario.write_text(Path("chain.toml").read_text() + 'protocols = ["relay.py"]\nrelay.delay = 0.1')
    assert roadcast.run(scenario).summary.delay_mean_ms[0] == pytest.approx(202, abs=1)
    assert roadcast.run(scenario, protocols="aodv").protocols == ["aodv"]


def test_the_context_knows_the_node_and_802_11p() -> None:
    seen = []

    class Asking(Idle):
        def on_send(self, context: Context, packet: Packet) -> None:
            link = context.link()
            seen[:] = [
                (context.id(), packet.source(), packet.destination(), packet.hops(), packet.bytes()),
                (context.position(), context.velocity(), context.locate(packet), context.hold()),
                (link.range_m, link.slot, link.sifs, link.difs, link.cw_min, link.bitrate_bps),
                # 40 µs of preamble, and 8 µs for each 48 of the 16 + 8 × (512 + 64) + 6 bits.
                (context.data_airtime(512), context.roads(), context.busy_time()),
            ]

    roadcast.run("chain.toml", protocols=Asking, set={"routing.hold": 2})
    assert seen == [
        (0, 0, 2, 0, 512),
        (Vec2(0, 0), Vec2.ZERO, Vec2(400, 0), 2),
        (250, 13e-6, 32e-6, 58e-6, 15, 6e6),
        (816e-6, None, 0),
    ]


def test_a_message_costs_its_bytes_and_appears_in_the_capture() -> None:
    @dataclass(frozen=True)
    class Marked:
        def bytes(self) -> int:
            return 10

        def encapsulation(self) -> roadcast.Encapsulation:
            return roadcast.Encapsulation.Link

        def wire_format(self) -> roadcast.WireFormat:
            return roadcast.WireFormat(b"0123456789")

    class Talking(Idle):
        def on_send(self, context: Context, packet: Packet) -> None:
            context.send(Outgoing.broadcast(Sized(100)))
            context.send(Outgoing.broadcast(Marked()))

    result = roadcast.run("chain.toml", protocols=Talking, set={"output.pcap": True})
    assert result.summary.control_bytes[0] == 3 * ((100 + 64) + (10 + 36))
    assert (result.folder / "talking/frames.pcap").read_bytes().count(b"0123456789") == 3


def test_frames_are_overheard_timed_withdrawn_and_reported() -> None:
    events = []

    class Busy(Idle):
        def start(self, context: Context) -> None:
            if context.id() == 1:
                context.send(Outgoing.timed(0.5, Sized(0)))
                context.set_timer(0.6)

        def on_timer(self, context: Context, timer: None) -> None:
            for size in [1, 2]:
                context.send(Outgoing.unicast(2, Sized(size)).with_backoff(3))
            events.append(context.withdraw(lambda frame: frame.message.size == 2))

        def on_send(self, context: Context, packet: Packet) -> None:
            context.send(Outgoing.unicast(2).carrying(packet))

        def on_overhear(self, context: Context, frame: Frame) -> None:
            if context.now() < 1:
                events.append((context.id(), frame.from_, frame.to, frame.message))

        def on_transmit_result(self, context: Context, frame: Frame, result: TransmitResult) -> None:
            events.append((round(context.now(), 2) if frame.to is None else frame.to, result))

    assert outcomes(Busy) == {"retry-limit"}
    sent, failed = TransmitResult.Sent, TransmitResult.Failed
    assert events == [(0.5, sent), [True], (0, 1, 2, Sized(1)), (2, sent), *[(2, failed)] * 3]


def test_every_packet_has_one_outcome_whoever_keeps_it() -> None:
    kept = []

    class Keeping(Idle):
        def on_send(self, context: Context, packet: Packet) -> None:
            kept.append(packet)

    class Discarding(Idle):
        def on_send(self, context: Context, packet: Packet) -> None:
            kept.append(packet)
            context.discard(packet, Loss.Timeout)

    assert [outcomes(kind) for kind in (Idle, Keeping, Discarding)] == [
        {"dropped"},
        {"in-flight"},
        {"timeout"},
    ]
    traffic = {"mobility": {"model": "highway", "length": 200, "per_km": 20}, "flow.from": "all"}
    result = roadcast.run("chain.toml", protocols=[Keeping, "direct"], set=traffic, duration=20)
    assert result.summary.sent[0] == result.summary.sent[1]


def test_no_node_can_change_what_another_hears() -> None:
    heard = []

    class Table(list):
        def bytes(self) -> int:
            return 4

    class Meddling(Idle):
        def start(self, context: Context) -> None:
            if context.id() == 1:
                table = Table(["sent"])
                context.send(Outgoing.broadcast(table))
                table.append("learnt later")

        def on_receive(self, context: Context, frame: Frame) -> None:
            heard.append(list(frame.message))
            frame.message.append("scribbled")

    outcomes(Meddling)
    assert heard == [["sent"], ["sent"]]


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda context, packet, first: first[0].position(), "only while its own node"),
        (lambda context, packet, first: context.locate(first[1]), "another node's"),
        (lambda context, packet, first: context.send(Outgoing.unicast(3)), "no node has the address 3"),
        (lambda context, packet, first: context.send(Outgoing.broadcast("hi")), "needs a method `bytes`"),
        (lambda context, packet, first: context.send(Outgoing.broadcast(Sized(-1))), "0 to 65535 bytes"),
        (lambda context, packet, first: context.set_timer(float("nan")), "NaN"),
        (lambda context, packet, first: setattr(context.settings(), "x", 1), "all nodes share"),
        (lambda context, packet, first: [context.discard(packet, Loss.Ttl) for _ in "12"], "discarded"),
        (lambda context, packet, first: roadcast.run("chain.toml"), "cannot start a run"),
        (lambda context, packet, first: exit(0), "SystemExit"),
    ],
)
def test_misuse_ends_the_run_with_its_cause(misuse: object, cause: str) -> None:
    first = []

    class Faulty(Idle):
        def on_send(self, context: Context, packet: Packet) -> None:
            first[:] = context, packet
            context.send(Outgoing.unicast(1).carrying(packet))

        def on_receive(self, context: Context, frame: Frame) -> None:
            misuse(context, frame.packet, first)

    with pytest.raises(roadcast.RunError, match=f'(?s)faulty failed on node "b", 1.*{cause}'):
        outcomes(Faulty)
    with pytest.raises(RuntimeError, match="only while its own node"):
        first[0].now()


TALLY = []


def test_state_that_nodes_share_and_foreign_randomness_are_warned_of() -> None:
    class Sharing(Idle):
        seen = set()
        constants = [1, 2]

        def on_send(self, context: Context, packet: Packet) -> None:
            self.seen.add(packet.id())
            TALLY.append(random.random())

    with pytest.warns(roadcast.ResultWarning) as caught:
        outcomes(Sharing)
    assert [str(warning.message).split("`")[1] for warning in caught] == ["random", "Sharing.seen", "TALLY"]


def test_an_exception_shows_traceback_node_and_time_and_leaves_no_sumo() -> None:
    faulty = RELAY.replace("context.set_timer(context.settings().delay, packet)", "pass") + (
        "    def start(self, context):\n"
        "        if context.id() == 0:\n"
        "            context.set_timer(2.5)\n"
        "    def on_timer(self, context, timer):\n"
        "        assert len(context.roads().roads()) > 100 and support.sumos_in(Path.cwd())\n"
        "        return 1 / 0\n"
        "import support\n"
        "from pathlib import Path\n"
    )
    Path("faulty.py").write_text(faulty)
    with pytest.raises(roadcast.RunError) as caught:
        roadcast.run(HELSINKI, protocols=["gpsr", "faulty.py"], out="out", set={"radio.model": "disk"})
    number = faulty.splitlines().index("        return 1 / 0") + 1
    lines = [line.strip() for line in str(caught.value).splitlines() if line.strip(" ~^")]
    assert lines == [
        'relay failed on node "rsu", 2.500000 s into the run:',
        "Traceback (most recent call last):",
        f'File "{Path("faulty.py").resolve()}", line {number}, in on_timer',
        "return 1 / 0",
        "ZeroDivisionError: division by zero",
    ]
    assert not sumos_in(Path.cwd())
    assert json.loads(Path("out/run.json").read_text())["status"] == "failed"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "No such file"),
        ("def f(:", "line 1"),
        ("x = 1", "defines no subclass of roadcast.Protocol"),
        ("import roadcast\nroadcast.run('chain.toml')", "__main__"),
        (RELAY.replace("on_timer", "on_timers"), "did you mean `on_timer`"),
        (RELAY.replace("def on_receive", "def hear"), "Relay lacks on_receive"),
        (RELAY.replace("def on_timer", "async def on_timer"), "set a timer"),
        (RELAY.replace("Relay", "Gpsr"), "one of roadcast's own"),
        (RELAY + "    NAME = '../up'", "small letters"),
        (RELAY, "is also in"),
        (RELAY.replace("delay: float = 0", "delay: dict = {}"), "`delay` must be a bool"),
    ],
)
def test_a_faulty_file_is_bad_input(text: str | None, cause: str) -> None:
    if text is not None:
        Path("mine.py").write_text(text)
    message = shell("run", "chain.toml", "--protocol=relay.py,mine.py", "--out=out", code=2)
    assert "mine.py" in message and cause in message and "_scripts.py" not in message
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tuned.rat = 1", "`tuned.rat` is not a known key; did you mean `rate`"),
        ("tuned.rate = true", "`tuned.rate` must be a number"),
        ("tuned.rate = 2", "`tuned.rate` must be between 0 and 1, but is 2"),
        ("tuned.steps = [1.5]", "`tuned.steps` must be a whole number"),
    ],
)
def test_a_bad_setting_is_found_with_its_line(line: str, cause: str) -> None:
    class Tuned(Idle):
        class Settings(roadcast.Settings):
            rate = 0.5
            steps: list[int] | None = None

            def check(self) -> None:
                roadcast.SettingError.check_range("rate", self.rate, 0, 1)

    Path("s.toml").write_text(line + Path("chain.toml").read_text())
    with pytest.raises(roadcast.InputError, match=f"s.toml\\D+1: {cause}"):
        roadcast.run("s.toml", protocols=Tuned)


def test_what_a_protocol_needs_is_checked() -> None:
    class Needy(Idle):
        NEEDS_ROADS = NEEDS_WIFI_TIMING = True

    with pytest.raises(roadcast.InputError, match="road"):
        outcomes(Needy)
    with pytest.raises(roadcast.InputError, match="needy.*802.11"):
        roadcast.run("chain.toml", protocols=Needy, set={"radio.model": "urban", "radio.standard": "lte-v2x"})


def test_what_a_protocol_prints_stays_out_of_the_json() -> None:
    Path("loud.py").write_text(RELAY + "print('hello')")
    assert json.loads(shell("run", "chain.toml", "--protocol=loud.py", "--out=out", "--json"))["summary"]


def test_a_key_is_new_again_once_its_lifetime_is_over() -> None:
    cache, times = roadcast.SeenCache(0.2), [0.1, 0.299, 0.3]
    assert [cache.insert("key", now, now) for now in times] == [True, False, True]
    assert [cache.get_mut("key", now) for now in [0.499, 0.5]] == [0.3, None]
