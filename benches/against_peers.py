"""roadcast beside ns-3 and ns-2 on the same cases: do the numbers agree, and at what cost?"""

import csv
import gzip
import math
import re
import statistics
import subprocess
from collections import Counter
from collections.abc import Iterable
from functools import partial
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

from grid import Grid
from measure import REPOSITORY, TRACES, Bench, Cost, heading, measure, median, medians, show

PEERS = REPOSITORY / "benches/peers"
NS3_LIBRARIES = "core network mobility propagation wifi wave internet aodv buildings"
RANGE_M = {"light100": 250, "grid240": 340, "grid480": 340, "grid1000": 340}
AODV_VEHICLES = {"light100": 100, "grid240": 240, "grid480": 480}
ROUNDS = 9


def ns3(*flags: object) -> tuple[dict[str, float], Cost]:
    program, source = REPOSITORY / "target/ns3-peer", PEERS / "ns3.cc"
    if not program.exists() or program.stat().st_mtime < source.stat().st_mtime:
        libraries = [f"-lns3-{name}" for name in NS3_LIBRARIES.split()]
        subprocess.run(["g++", "-O2", "-std=c++17", source, "-o", program, *libraries], check=True)
    cost = measure(program, *flags)
    return {key: float(value) for key, value in re.findall(r"(\w+)=(\S+)", cost.stdout)}, cost


def for_peers(name: str, bench: Bench, height_m: float = 0) -> Path:
    """Writes a trace as NAME.ns2 and NAME.flows, and gives their common prefix."""
    with gzip.open(TRACES / f"{name}.fcd.xml.gz") as file:
        steps = [
            {int(v.attrib["id"][1:]): (float(v.attrib["x"]), float(v.attrib["y"])) for v in step}
            for step in ElementTree.parse(file).getroot()
        ]
    lines = [
        f"$node_({node}) set {axis}_ {value}\n"
        for node, (x, y) in sorted(steps[0].items())
        for axis, value in [("X", x), ("Y", y), ("Z", height_m)]
    ]
    for second, (now, later) in enumerate(pairwise(steps)):
        for node, (x, y) in sorted(later.items()):
            if speed_mps := math.dist(now[node], (x, y)):
                lines.append(f'$ns_ at {second} "$node_({node}) setdest {x} {y} {speed_mps:.9f}"\n')
    (bench.folder / f"{name}.ns2").write_text("".join(lines))
    with (TRACES / f"{name}.flows.csv").open() as flows:
        pairs = [f"{flow['from']} {flow['to']}\n" for flow in csv.DictReader(flows)]
    (bench.folder / f"{name}.flows").write_text("".join(pairs))
    return bench.folder / name


def nodes(places: Iterable[tuple[float, float]]) -> str:
    return "".join(f'[[node]]\nid = "n{n}"\nx = {x}\ny = {y}\n' for n, (x, y) in enumerate(places))


def mac(bench: Bench) -> None:
    """Saturated DCF, and AODV's delay along a chain, against ns-3."""
    seconds = 20
    heading(f"MAC: packets/s over {seconds} s", "Case", "ns-3", "roadcast", "Ratio")
    circles = {n: [2 * math.pi * k / n for k in range(n)] for n in (2, 5, 10, 20, 50)}
    cases: list[tuple[str, list[tuple[float, float]], int]] = [
        *[("link", [(100.0, 0.0)], size) for size in (100, 500, 1000)],
        *[
            ("cell", [(50 * math.cos(a), 50 * math.sin(a)) for a in circle], 500)
            for circle in circles.values()
        ],
        ("hidden", [(-200, 0), (200, 0)], 500),
    ]
    for case, senders, size in cases:
        theirs = ns3(f"--case={case}", f"--n={len(senders)}", f"--size={size}", f"--time={seconds + 1}")[0][
            "pps"
        ]
        flow = f'to = "n0"\nrate = "saturate"\nsize = {size}\n'
        flows = "".join(f'[[flow]]\nfrom = "n{n + 1}"\n{flow}' for n in range(len(senders)))
        bench.run(
            bench.scenario(nodes([(0, 0), *senders]) + flows), "--protocol=direct", f"--duration={seconds}"
        )
        ours = bench.metric("delivered") / seconds
        show(
            f"{case}, {len(senders)} sending, {size} B",
            f"{theirs:.1f}",
            f"{ours:.1f}",
            f"{ours / theirs:.3f}",
        )

    heading("AODV chain: median delay in ms", "Hops", "ns-3", "roadcast", "Ratio")
    for hops in (2, 4, 8):
        theirs = ns3("--case=chain", f"--n={hops}")[0]["median_ms"]
        flow = f'[[flow]]\nfrom = "n0"\nto = "n{hops}"\nrate = 10\nsize = 500\nstart = 5\nstop = 95\n'
        bench.run(bench.scenario(nodes((200 * n, 0) for n in range(hops + 1)) + flow), "--protocol=aodv")
        ours = bench.metric("delay_median_ms")
        show(hops, f"{theirs:.3f}", f"{ours:.3f}", f"{ours / theirs:.3f}")


def on_trace(name: str) -> str:
    return f'[mobility]\ntrace = "{TRACES / name}.fcd.xml.gz"\n[radio]\nrange = {RANGE_M[name]}\n'


def costs(theirs: Cost, ours: Cost) -> list[str]:
    return [
        f"{theirs.cpu_s:.1f} / {ours.cpu_s:.3f}",
        f"{theirs.cpu_s / ours.cpu_s:.0f}",
        f"{theirs.memory_mib:.0f} / {ours.memory_mib:.0f}",
    ]


def beacons(bench: Bench) -> None:
    """Beacons from every vehicle, against ns-3."""
    heading("Beacons: ns-3 / roadcast", "Trace", "Reception ratio", "CPU s", "Times faster", "MiB")
    for name, seconds in [("grid240", 100), ("grid480", 10), ("grid1000", 2)]:
        flags = [f"--trace={for_peers(name, bench)}", f"--range={RANGE_M[name]}", f"--time={seconds}"]
        results, theirs = ns3("--case=beacon", *flags)
        scenario = bench.scenario(on_trace(name) + "[beacon]\nrate = 10\nsize = 300\n")
        [ours] = medians([partial(bench.run, scenario, "--protocol=direct", f"--duration={seconds}")], ROUNDS)
        ratios = f"{results['ratio']:.3f} / {bench.metric('beacon_reception_ratio'):.3f}"
        show(f"{name}, {seconds} s", ratios, *costs(theirs, ours))


def blocks(bench: Bench) -> None:
    """Beacons among buildings under the default radio, against ns-3's 3GPP V2V urban model."""
    grid = Grid(columns=18, rows=17, block_m=133)
    boxes = bench.scenario("".join("{} {} {} {}\n".format(*box) for box in grid.boxes()), "boxes")
    columns = ["Trace", "roadcast's law", "Receivers of a beacon", "CPU s", "Times faster", "MiB"]
    heading("Beacons among 272 blocks: ns-3 / roadcast", *columns)
    for name, seconds in [("grid240", 20), ("grid1000", 2)]:
        flags = [f"--trace={for_peers(name, bench, 1.5)}", f"--blocks={boxes}", f"--time={seconds}"]
        results, theirs = ns3("--case=beacon", "--power=23", "--sensitivity=-85", *flags)
        mobility = f'[mobility]\ntrace = "{TRACES / name}.fcd.xml.gz"\n{grid.write(bench)}'
        scenario = bench.scenario(f'duration = {seconds}\nprotocols = ["direct"]\n{mobility}[beacon]\n')
        for law in ("streets", "3gpp-urban"):
            run = partial(bench.run, scenario, f"--set=radio.path_loss={law}")
            first, [ours] = run(), medians([run], ROUNDS)
            run("--set=beacon.max_distance=3000")
            received = sum(int(row["received"]) for row in bench.table("direct/beacons.csv"))
            heard = received / bench.metric("beacons_sent")
            receivers = f"{results['received'] / results['sent']:.1f} / {heard:.1f}"
            show(f"{name}, {seconds} s", law, receivers, *costs(theirs, ours))
            if first.cpu_s > 3 * ours.cpu_s:
                show("", "its first run", "", *costs(theirs, first))


def with_flows(name: str, bench: Bench) -> Path:
    top = f'duration = 100\nprotocols = ["aodv"]\nflow = "{TRACES / name}.flows.csv"\n'
    return bench.scenario(top + on_trace(name))


def aodv(bench: Bench) -> None:
    """AODV with ten flows, against ns-2."""
    heading("AODV: ns-2 / roadcast", "Trace", "Delivery, mean of 3 seeds", "CPU s", "Times faster", "MiB")
    for name, vehicles in AODV_VEHICLES.items():
        prefix, scenario = for_peers(name, bench), with_flows(name, bench)
        runs = []
        for seed in (1, 2, 3):
            theirs = measure("ns", PEERS / "ns2-aodv.tcl", prefix, vehicles, RANGE_M[name], seed)
            received, sent = re.findall(r"received=(\d+) of (\d+)", theirs.stdout)[0]
            [ours] = medians([partial(bench.run, scenario, f"--seed={seed}")], 3)
            runs.append((theirs, ours, int(received) / int(sent), bench.metric("delivery_ratio")))
        their_costs, our_costs, their_ratios, our_ratios = zip(*runs, strict=True)
        delivery = f"{statistics.mean(their_ratios):.3f} / {statistics.mean(our_ratios):.3f}"
        show(name, delivery, *costs(median(their_costs), median(our_costs)))


def lost_in_ns2(log: Path) -> dict[tuple[str, float], str]:
    """Each packet that never arrived, by source and time of sending, with the reason for its last drop."""
    sent, reasons = {}, {}
    for fields in (line.split() for line in log.read_text().splitlines() if " cbr " in line):
        event, time_s, node, layer, reason, packet = fields[:6]
        if (event, layer) == ("s", "AGT"):
            sent[packet] = (f"v{node.strip('_')}", round(float(time_s), 3))
        elif (event, layer) == ("r", "AGT"):
            sent.pop(packet, None)
        elif event == "D":
            reasons[packet] = reason
    return {identity: reasons.get(packet, "") for packet, identity in sent.items()}


def losses(bench: Bench) -> None:
    """The packets that ns-2's AODV loses, one by one, and what becomes of them here."""
    columns = ["Lost", "Dropped at a broken link", "Had a path", "Delivered by roadcast"]
    heading("ns-2's losses, of 1800 packets", "Trace", *columns, "roadcast's own without local repair")
    for name, vehicles in AODV_VEHICLES.items():
        log, scenario = bench.folder / "ns2.log", with_flows(name, bench)
        measure("ns", PEERS / "ns2-aodv.tcl", for_peers(name, bench), vehicles, RANGE_M[name], 1, log)
        lost = lost_in_ns2(log)
        bench.run(scenario)
        ours = {(row["source"], float(row["sent_s"])): row for row in bench.table("aodv/packets.csv")}
        at_break = sum(reason == "CBK" for reason in lost.values())
        reachable = sum(ours[packet]["reachable"] == "true" for packet in lost)
        delivered = sum(ours[packet]["outcome"] == "delivered" for packet in lost)
        bench.run(scenario, "--set=aodv.local_repair=false")
        show(name, len(lost), at_break, reachable, delivered, 1800 - round(bench.metric("delivered")))


def receiver(bench: Bench) -> None:
    """Reception by distance under log-distance loss, Nakagami fading and NIST's errors, against ns-3."""
    count, spacing_m, seconds, seeds, places_in_bin = 60, 25, 1, range(1, 61), 2
    radio = 'preset = "ns-3"\npower_dbm = 23\npath_loss_exponent = 2.5\nfading = "nakagami"'
    row = nodes((place * spacing_m, 0) for place in range(count))
    beacon = f"[beacon]\ndistance_bin = {places_in_bin * spacing_m}"
    scenario = bench.scenario(
        f'duration = {seconds}\nprotocols = ["direct"]\n[radio]\n{radio}\n{beacon}\n{row}'
    )
    # At ns-3's own sensitivity that threshold decides; at the lower one the error model does.
    for sensitivity_dbm in (-82, -95):
        theirs: Counter[str] = Counter()
        ours: Counter[int] = Counter()
        for seed in seeds:
            place_flags = [f"--n={count}", f"--dist={spacing_m}", f"--time={seconds}", f"--seed={seed}"]
            found = ns3("--case=row", "--power=23", f"--sensitivity={sensitivity_dbm}", *place_flags)[0]
            theirs.update({key: int(value) for key, value in found.items() if key.startswith("apart")})
            bench.run(scenario, f"--seed={seed}", f"--set=radio.sensitivity_dbm={sensitivity_dbm}")
            ours.update(dict(enumerate(int(line["received"]) for line in bench.table("direct/beacons.csv"))))
        heading(f"Reception at a sensitivity of {sensitivity_dbm} dBm", "Up to m", "ns-3", "roadcast", "Gap")
        for index in sorted(ours):
            places = range(index * places_in_bin + 1, (index + 1) * places_in_bin + 1)
            pairs = sum(2 * (count - apart) for apart in places) * 10 * seconds * len(seeds)
            peer, own = sum(theirs[f"apart{apart}"] for apart in places) / pairs, ours[index] / pairs
            show(places[-1] * spacing_m, f"{peer:.3f}", f"{own:.3f}", f"{own - peer:+.3f}")
