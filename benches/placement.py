"""`roadcast place` beside the layouts that one would make by hand, and beside every layout there is."""

import csv
import gzip
import json
import math
import random
import shutil
import statistics
from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

from measure import ROADCAST, Bench, Cost, heading, measure, medians, show
from own_costs import settings

Point = tuple[float, float]

UNITS = 5
SEEDS = 5
# Five runs cannot tell close layouts apart.
MORE_SEEDS = 20
# Student's t for a 95% interval, by the number of values.
T_95 = {SEEDS: 2.776, MORE_SEEDS: 2.093}
REPORTS = ["flow.from=all", "flow.rate=0.2"]
SHORT = ["duration=40", "mobility.warmup=20"]
CASES = {
    "gpsr, 30% equipped": ["mobility.equipped=0.3"],
    "gpsr, all equipped": [],
    "streetwise, 30% equipped": ["mobility.equipped=0.3", "protocols=streetwise"],
    "gpsr on lte-v2x, 30% equipped": ["mobility.equipped=0.3", "radio.standard=lte-v2x"],
    "direct": ["mobility.equipped=0.3", "protocols=direct"],
}
JUNCTION_RADIUS_M = 25
# Or the busiest junctions would be the corners of one large one.
JUNCTIONS_APART_M = 200


def run_place(bench: Bench, city: Path, *flags: object) -> Cost:
    shutil.rmtree(bench.folder / "placed", ignore_errors=True)
    return measure(ROADCAST, "place", city, "--out", bench.folder / "placed", "--json", *flags)


def write_layout(bench: Bench, name: str, layout: Sequence[Point]) -> Path:
    rows = "".join(f"unit-{number},{x},{y}\n" for number, (x, y) in enumerate(layout))
    return bench.scenario("id,x,y\n" + rows, f"{name}.csv")


def on_time(
    bench: Bench, city: Path, layouts: Sequence[Path], assignments: list[str], seeds: int = SEEDS
) -> list[list[float]]:
    """By layout and seed, in per cent. By default, the seeds are those of a placement's confirming runs."""
    shutil.rmtree(bench.out, ignore_errors=True)
    vary = "node=" + ",".join(map(str, layouts))
    quiet = settings("output.traces=none", "output.report=false", *assignments)
    measure(ROADCAST, "sweep", city, "--out", bench.out, "--jobs=1", "--seeds", seeds, "--vary", vary, *quiet)
    rows = bench.table("runs.csv")
    return [[100 * float(row["on_time_ratio"]) for row in rows if row["node"] == str(it)] for it in layouts]


def with_interval(values: Sequence[float]) -> str:
    half_width = T_95[len(values)] * statistics.stdev(values) / math.sqrt(len(values))
    return f"{statistics.mean(values):.1f} ± {half_width:.1f}"


def traffic_and_junctions(bench: Bench, city: Path) -> tuple[list[Point], list[Point]]:
    """Vehicles' positions, on as many seeds of their own as the search has; and the junctions in use."""
    positions: list[Point] = []
    for seed in range(101, 109):
        recording = settings(
            *SHORT, "flow=[]", "protocols=direct", "radio.model=disk", "output.mobility=true"
        )
        bench.run(city, "--seed", seed, *recording)
        with gzip.open(bench.out / "mobility.fcd.xml.gz") as file:
            steps = ElementTree.parse(file).getroot()[::8]
        positions += [(float(car.attrib["x"]), float(car.attrib["y"])) for step in steps for car in step]
    network = ElementTree.parse(bench.out / "traffic/map.net.xml").getroot()
    real = [it for it in network.iter("junction") if it.attrib["type"] not in ("internal", "dead_end")]
    junctions = [(float(it.attrib["x"]), float(it.attrib["y"])) for it in real]
    passing = Counter(min(junctions, key=lambda it: math.dist(it, car)) for car in positions[::5])
    load = {it: sum(math.dist(it, car) <= JUNCTION_RADIUS_M for car in positions) for it in passing}
    return positions, sorted(load, key=lambda it: -load[it])


def k_means(positions: Sequence[Point], draws: random.Random) -> list[Point]:
    """The best of ten starts of Lloyd's algorithm."""
    positions = draws.sample(positions, min(len(positions), 2000))

    def from_a_start() -> list[Point]:
        centres = draws.sample(positions, UNITS)
        for _ in range(20):
            cells: dict[Point, list[Point]] = {centre: [centre] for centre in centres}
            for car in positions:
                cells[min(centres, key=lambda it: math.dist(it, car))].append(car)
            sums = [
                [math.fsum(axis) / len(cell) for axis in zip(*cell, strict=True)] for cell in cells.values()
            ]
            centres = [(x, y) for x, y in sums]
        return centres

    def spread(centres: list[Point]) -> float:
        return sum(min(math.dist(it, car) for it in centres) ** 2 for car in positions)

    return min((from_a_start() for _ in range(10)), key=spread)


def apart(junctions: Sequence[Point], count: int) -> list[Point]:
    chosen: list[Point] = []
    for junction in junctions:
        if all(math.dist(junction, other) >= JUNCTIONS_APART_M for other in chosen):
            chosen.append(junction)
    return chosen[:count]


def placement(bench: Bench, city: Path) -> None:
    """Five placed units beside k-means, the busiest junctions and the best of 20 random layouts."""
    draws = random.Random(1)
    positions, junctions = traffic_and_junctions(bench, city)
    # A centre may fall indoors, so each moves to the nearest junction.
    centres = [min(junctions, key=lambda it: math.dist(it, centre)) for centre in k_means(positions, draws)]
    rivals = [centres, apart(junctions, UNITS), *(draws.sample(junctions, UNITS) for _ in range(20))]
    files = [write_layout(bench, f"rival-{number}", layout) for number, layout in enumerate(rivals)]
    names = ["k-means", "Busiest junctions", "Best of 20 random"]
    heading(
        f"On time in {city.name}, % (and the lead of the placed units)", "Case", "Seeds", "Placed", *names
    )
    for case, own in CASES.items():
        assignments = [*REPORTS, *SHORT, *own]
        run_place(bench, city, "--units", UNITS, *settings(*assignments))
        # The random layout is picked on the confirming seeds themselves, which favours it.
        totals = dict(zip(files[2:], map(sum, on_time(bench, city, files[2:], assignments)), strict=True))
        finalists = [bench.folder / "placed/units.csv", *files[:2], max(totals, key=totals.__getitem__)]
        shares = on_time(bench, city, finalists, assignments, MORE_SEEDS)
        for seeds in (SEEDS, MORE_SEEDS):
            placed, *others = (by_seed[:seeds] for by_seed in shares)
            show(case, seeds, with_interval(placed), *(beside(placed, rival) for rival in others))


def beside(placed: Sequence[float], rival: Sequence[float]) -> str:
    lead = [ours - theirs for ours, theirs in zip(placed, rival, strict=True)]
    return f"{statistics.mean(rival):.1f} ({with_interval(lead)})"


def exhaustive(bench: Bench, city: Path) -> None:
    """Three placed units beside all 56 layouts of three among eight junctions."""
    junctions = apart(traffic_and_junctions(bench, city)[1], 8)
    candidates = write_layout(bench, "candidates", junctions)
    layouts = list(combinations(junctions, 3))
    files = [write_layout(bench, f"layout-{number}", layout) for number, layout in enumerate(layouts)]
    heading(f"On time in {city.name}, %", "Case", "Placed", "Best", "Placed / best", "Median layout")
    for case, own in CASES.items():
        assignments = [*REPORTS, *SHORT, *own]
        run_place(bench, city, "--units=3", "--candidates", candidates, *settings(*assignments))
        with (bench.folder / "placed/units.csv").open() as file:
            chosen = {(float(row["x"]), float(row["y"])) for row in csv.DictReader(file)}
        placed = files[[set(layout) for layout in layouts].index(chosen)]
        first = dict(zip(files, map(statistics.mean, on_time(bench, city, files, assignments)), strict=True))
        # The best of 56 noisy means owes much to luck, so the leaders run again, on other seeds.
        leaders = [it for it in sorted(files, key=lambda it: -first[it])[:6] if it != placed]
        final = on_time(bench, city, [placed, *leaders], [*assignments, "seed=201"], MORE_SEEDS)
        ours, best = statistics.mean(final[0]), max(map(statistics.mean, final))
        show(
            case,
            f"{ours:.1f}",
            f"{best:.1f}",
            f"{ours / best:.3f}",
            f"{statistics.median(first.values()):.1f}",
        )


def placing(bench: Bench, city: Path) -> None:
    """The CPU time of placing five units, in ordinary runs of the same scenario."""
    heading(f"Five units in {city.name}", "Workload", "A run, CPU s", "Placing, CPU s", "Runs", "MiB")
    bench.run(city)
    for name, flags in {"The default": [], "From all": settings(*REPORTS, "mobility.equipped=0.3")}.items():

        def ordinary(flags: list[str] = flags) -> Cost:
            return bench.run(city, *flags)

        def five(flags: list[str] = flags) -> Cost:
            return run_place(bench, city, "--units", UNITS, *flags)

        run, placed = medians([ordinary, five], rounds=3)
        show(
            name,
            f"{run.cpu_s:.2f}",
            f"{placed.cpu_s:.1f}",
            f"{placed.cpu_s / run.cpu_s:.0f}",
            f"{placed.memory_mib:.0f}",
        )


def fifty(bench: Bench, city: Path) -> None:
    """The cost of placing 50 units."""
    heading(f"50 units in {city.name}", "Candidates", "On time, %", "CPU s", "Wall s", "MiB")
    cost = run_place(bench, city, "--units=50", *settings("flow.from=all", "flow.rate=0.05", *SHORT))
    placed = json.loads(cost.stdout)
    share = placed["results"][0]["on_time_ratio"]
    figure = f"{100 * share['mean']:.1f} ± {100 * share['ci95']:.1f}"
    show(placed["candidates"], figure, f"{cost.cpu_s:.0f}", f"{cost.wall_s:.0f}", f"{cost.memory_mib:.0f}")
