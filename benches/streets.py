"""The city radio beside a fit to measurements, beside ray tracing, and beside its own exact form."""

import csv
import gzip
import io
import math
import statistics
from collections.abc import Callable, Iterable
from itertools import combinations, product
from pathlib import Path
from xml.etree import ElementTree

from measure import ROADCAST, Bench, heading, measure, show
from own_costs import recorded, settings

Row = dict[str, str]
Pair = tuple[float, float, float, float]

VARIANTS: dict[str, list[str]] = {
    "city": [],
    "without reflections": ["radio.reflections=false"],
    "without corners": ["radio.corners=false"],
    "3gpp-urban": ["radio.path_loss=3gpp-urban"],
    "winner-b1": ["radio.path_loss=winner-b1"],
    "urban": ["radio.model=urban"],
}
BUDGET_DB = 108


def links(source: Path, pairs: Path, *assignments: str) -> list[Row]:
    table = measure(ROADCAST, "links", source, "--pairs", pairs, *settings(*assignments)).stdout
    return list(csv.DictReader(io.StringIO(table)))


def write_pairs(bench: Bench, pairs: Iterable[Pair]) -> Path:
    rows = "".join(",".join(map(str, pair)) + "\n" for pair in pairs)
    return bench.scenario("x1,y1,x2,y2\n" + rows, "pairs.csv")


def among(polygons: Path, bench: Bench) -> Path:
    return bench.scenario(f'[mobility]\npolygons = "{polygons}"')


def share(rows: Iterable[Row], holds: Callable[[Row], bool]) -> str:
    return f"{100 * statistics.mean(holds(row) for row in rows):.1f}"


def is_linked(row: Row) -> bool:
    return row["linked"] == "true"


def mangel_db(sender_m: float, receiver_m: float, width_m: float) -> float:
    ratio = sender_m**0.957 / (width_m**2 / 2) ** 0.81 * 4 * math.pi * receiver_m / 0.0508123
    return 3.75 + 26.9 * math.log10(ratio)


def crossing(bench: Bench) -> None:
    """The loss round one corner, less Mangel's fit to measurements."""
    heading("44 cases at a crossing", "Radio", "Bias, dB", "Rms, dB")
    for name, assignments in VARIANTS.items():
        errors_db = []
        for width_m in (15, 20, 30):
            square = [(width_m / 2, width_m / 2), (400, width_m / 2), (400, 400), (width_m / 2, 400)]
            shapes = [" ".join(f"{x * a},{y * b}" for x, y in square) for a in (1, -1) for b in (1, -1)]
            blocks = "".join(f'<poly id="{n}" type="building" shape="{s}"/>' for n, s in enumerate(shapes))
            scenario = among(bench.scenario(f"<additional>{blocks}</additional>", "blocks.xml"), bench)
            legs = [leg for leg in product((30, 60, 100), (30, 50, 75, 100, 150)) if max(leg) > width_m]
            rows = links(scenario, write_pairs(bench, ((-a, 0, 0, b) for a, b in legs)), *assignments)
            for (sender_m, receiver_m), row in zip(legs, rows, strict=True):
                errors_db.append(float(row["loss_db"]) - mangel_db(sender_m, receiver_m, width_m))
        rms_db = math.sqrt(sum(error**2 for error in errors_db) / len(errors_db))
        show(name, f"{sum(errors_db) / len(errors_db):+.1f}", f"{rms_db:.1f}")


def rays(bench: Bench, polygons: Path, pairs: Path) -> None:
    """Who is linked, beside ray tracing. --traced names other outlines and pairs than Helsinki's."""
    heading(pairs.name, "Radio", "Sure links found, %", "Sure gaps linked, %", "On the tracer's side, %")
    for name, assignments in VARIANTS.items():
        rows = links(among(polygons, bench), pairs, *assignments)
        sure_links = [row for row in rows if row["los"] == "0" and float(row["path_loss_db"]) < 100]
        sure_gaps = [row for row in rows if float(row["path_loss_db"]) > 112]
        agreeing = share(rows, lambda row: is_linked(row) == (float(row["path_loss_db"]) < BUDGET_DB))
        show(name, share(sure_links, is_linked), share(sure_gaps, is_linked), agreeing)


def fill(bench: Bench, city: Path) -> None:
    """Links among filled blocks, and among no buildings, beside those among the map's own."""
    replay = recorded(bench, city, "--density=100", "--duration=51")
    with gzip.open(replay.with_name("mobility.fcd.xml.gz")) as file:
        places = [(float(v.attrib["x"]), float(v.attrib["y"])) for v in ElementTree.parse(file).getroot()[50]]
    pairs = write_pairs(bench, ((*a, *b) for a, b in combinations(places, 2) if 5 <= math.dist(a, b) <= 400))
    truth = [is_linked(row) for row in links(city, pairs)]
    heading(city.name, "Buildings", "Linked, %", "Links found, %", "Gaps linked, %", "Agreeing, %")
    filled = [f"mobility.pavement={metres}" for metres in (2, 4, 8)]
    variants = {"the map's": [], "none": ["mobility.polygons=[]"]}
    variants |= {one: ["mobility.polygons=[]", "mobility.fill_blocks=true", one] for one in filled}
    for name, assignments in variants.items():
        rows = links(city, pairs, "radio.model=city", *assignments)
        marked = [{**row, "truth": str(true).lower()} for row, true in zip(rows, truth, strict=True)]
        parts = [[row for row in marked if row["truth"] == word] for word in ("true", "false")]
        agreeing = share(marked, lambda row: row["linked"] == row["truth"])
        show(name, share(rows, is_linked), *(share(part, is_linked) for part in parts), agreeing)


def city(bench: Bench, city: Path) -> None:
    """The city radio's cost, and what changes when each approximation gives way to its exact form."""
    workload = ["flow.to=random", "flow.count=2000", "flow.rate=0.1", "flow.size=1", "mac.attempts=1"]
    beacons = ["beacon.rate=10", "beacon.distance_bin=25"]
    replay = recorded(bench, city, "--density=100", "--duration=10", *settings("mobility.warmup=20"))

    def outcome(*assignments: str) -> tuple[float, list[float], list[bool]]:
        bench.run(replay, *settings(*workload, *assignments))
        arrived = [row["outcome"] == "delivered" for row in bench.table("direct/packets.csv")]
        cpu_s = bench.run(replay, *settings("flow=[]", *beacons, *assignments)).cpu_s
        return (
            cpu_s,
            [float(row["reception_ratio"] or 0) for row in bench.table("direct/beacons.csv")],
            arrived,
        )

    heading(
        f"10 s at 100 vehicles/km² on {city.name}",
        "Exact in",
        "CPU s with beacons",
        "Largest change in a 25 m bin",
        "One-hop packets that arrive, %",
        "With another outcome, %",
    )
    exact = ["street_table=false", "shadowing_interval=0.05", "cutoff_db=16", "reach=1500"]
    outcomes = {"nothing": outcome()} | {f"`{key}`": outcome(f"radio.{key}") for key in exact}
    _, usual_bins, usual_packets = outcomes["nothing"]
    for name, (cpu_s, bins, packets) in outcomes.items():
        change = max(abs(own - usual) for own, usual in zip(bins, usual_bins, strict=True))
        differing = statistics.mean(own != usual for own, usual in zip(packets, usual_packets, strict=True))
        arriving = statistics.mean(packets)
        show(name, f"{cpu_s:.2f}", f"{change:.3f}", f"{100 * arriving:.1f}", f"{100 * differing:.1f}")
