"""What roadcast costs beside SUMO, and with each radio, protocol and number of jobs."""

import os
import re
import shutil
import sys
from functools import partial
from pathlib import Path

from measure import (
    REPOSITORY,
    ROADCAST,
    TRACES,
    Bench,
    Cost,
    heading,
    measure,
    medians,
    own_peak_memory_mib,
    show,
)

EXACT_URBAN = ["radio.cutoff_db=inf", "radio.shadowing_interval=0", "radio.lookup_tables=false"]
LARGE_RUN = ["--vehicles=10000", "--protocol=gpsr", "--set=flow.count=100", "--set=flow.to=random"]


def settings(*assignments: str) -> list[str]:
    return [f"--set={assignment}" for assignment in assignments]


def sumo_program() -> str:
    return str(re.findall(r"sumo +\S+ at (.*)", measure(ROADCAST, "doctor").stdout)[0])


def beside_sumo(bench: Bench, city: Path, flags: list[str], rounds: int) -> None:
    bench.run(city, *flags)
    config = city
    if not is_config(city):
        shutil.copytree(bench.out / "traffic", bench.folder / "traffic", dirs_exist_ok=True)
        config = bench.folder / "traffic/traffic.sumocfg"
    alone = partial(measure, sumo_program(), "-c", config, "--seed", 1, "--no-step-log")
    theirs, ours = medians([alone, partial(bench.run, city, *flags)], rounds)
    memory_mib = own_peak_memory_mib(ROADCAST, "run", city, "--out", bench.out, "--force", *flags)
    heading(
        f"Live on {city.name}: SUMO alone / with roadcast",
        "Vehicles",
        "Per km²",
        "Wall s",
        "Ratio",
        "SUMO's MiB / roadcast's",
    )
    show(
        f"{bench.metric('vehicles_mean'):.0f}",
        f"{bench.metric('density_per_km2'):.1f}",
        f"{theirs.wall_s:.2f} / {ours.wall_s:.2f}",
        f"{ours.wall_s / theirs.wall_s:.2f}",
        f"{theirs.memory_mib:.0f} / {memory_mib:.0f}",
    )


def live(bench: Bench, city: Path) -> None:
    """GPSR at 100 vehicles/km², or on a .sumocfg, beside SUMO alone on the same traffic."""
    beside_sumo(bench, city, gpsr_on(city), rounds=9)


def is_config(path: Path) -> bool:
    return path.suffix in (".sumocfg", ".cfg")


def gpsr_on(city: Path) -> list[str]:
    return ["--protocol=gpsr"] + ["--density=100"] * (not is_config(city))


def first(bench: Bench, city: Path) -> None:
    """The case live with an empty cache, which imports the map and traces its streets, and again."""
    cache = bench.folder / "cache"
    variables = ["env", f"ROADCAST_CACHE={cache}", f"ROADCAST_SUMO={sumo_program()}"]
    command = [*variables, ROADCAST, "run", city, "--out", bench.out, "--force", *gpsr_on(city)]
    costs = [measure(*command) for _ in range(2)]
    table_mb = sum(path.stat().st_size for path in cache.glob("streets/*")) / 1e6
    heading(
        f"Live on {city.name}: first run / second", "Vehicles", "CPU s", "Wall s", "Streets in the cache, MB"
    )
    show(
        f"{bench.metric('vehicles_mean'):.0f}",
        " / ".join(f"{cost.cpu_s:.1f}" for cost in costs),
        " / ".join(f"{cost.wall_s:.1f}" for cost in costs),
        f"{table_mb:.0f}",
    )


def cores(bench: Bench, city: Path) -> None:
    """Live GPSR with 10 Hz beacons, on one core and on two. Needs a large --map."""
    flags = [*gpsr_on(city), *settings("beacon.rate=10")]
    bench.run(city, *flags, "--duration=1")  # So that the tracing does not count.
    numbers = [str(core) for core in sorted(os.sched_getaffinity(0))]
    command = [ROADCAST, "run", city, "--out", bench.out, "--force", *flags]
    pinned = [partial(measure, "taskset", "-c", ",".join(numbers[:count]), *command) for count in (1, 2)]
    one, two = medians(pinned, 3)
    heading(f"Live on {city.name}", "Vehicles", "One core, wall s", "Two cores, wall s", "Ratio")
    vehicles = f"{bench.metric('vehicles_mean'):.0f}"
    show(vehicles, f"{one.wall_s:.2f}", f"{two.wall_s:.2f}", f"{one.wall_s / two.wall_s:.2f}")


def large(bench: Bench, city: Path) -> None:
    """10,000 vehicles and 100 GPSR flows, beside SUMO alone. Needs a large --map."""
    beside_sumo(bench, city, LARGE_RUN, rounds=1)


def recorded(bench: Bench, city: Path, *flags: str) -> Path:
    """A scenario that replays the city's traffic, so that SUMO's cost stays out of a comparison."""
    bench.run(city, "--protocol=direct", *settings("output.mobility=true"), *flags)
    folder = shutil.copytree(bench.out, bench.folder / "recorded", dirs_exist_ok=True)
    return Path(folder) / "replay.toml"


def urban(bench: Bench, city: Path) -> None:
    """The urban radio's cost beside the disk's, and the error of its approximations."""
    replay = recorded(bench, city, "--vehicles=150", *settings("flow=[]", "beacon.rate=10"))
    disk, city_radio = medians(
        [partial(bench.run, replay, *settings(f"radio.model={m}")) for m in ("disk", "urban")], 5
    )
    heading(f"150 vehicles with 10 Hz beacons on {city.name}, replayed", "disk CPU s", "urban CPU s", "Ratio")
    show(f"{disk.cpu_s:.3f}", f"{city_radio.cpu_s:.3f}", f"{city_radio.cpu_s / disk.cpu_s:.1f}")

    def outcome(*assignments: str) -> tuple[Cost, float, float, list[float]]:
        cost = bench.run(replay, *settings("radio.model=urban", "beacon.distance_bin=25", *assignments))
        by_distance = [float(row["reception_ratio"] or 0) for row in bench.table("direct/beacons.csv")]
        return cost, bench.metric("beacon_reception_ratio"), bench.metric("channel_busy_ratio"), by_distance

    heading(
        "Approximations", "Model", "CPU s", "Reception ratio", "Busy ratio", "Largest error in a 25 m bin"
    )
    variants = {"exact": EXACT_URBAN}
    for exact in EXACT_URBAN:
        variants[f"only `{exact[6:].split('=')[0]}`"] = [other for other in EXACT_URBAN if other != exact]
    outcomes = {
        name: outcome(*assignments) for name, assignments in {**variants, "all three (default)": []}.items()
    }
    for name, (cost, reception, busy, by_distance) in outcomes.items():
        error = max(abs(own - exact) for own, exact in zip(by_distance, outcomes["exact"][3], strict=True))
        show(name, f"{cost.cpu_s:.2f}", f"{reception:.4f}", f"{busy:.4f}", f"{error:.4f}")


def protocols(bench: Bench, city: Path) -> None:
    """Each protocol's CPU time and frames at 100 vehicles/km², beside GPSR's."""
    replay = recorded(bench, city, "--density=100")
    names = re.findall(r"^(\S+):", measure(ROADCAST, "protocols").stdout, re.MULTILINE)
    results = {}
    for name in names:
        cost = bench.run(replay, f"--protocol={name}")
        results[name] = cost.cpu_s, bench.metric("frames"), bench.metric("channel_busy_ratio")
    heading(
        f"Protocols on {city.name}, replayed",
        "Protocol",
        "CPU s",
        "Times GPSR's",
        "Frames, times GPSR's",
        "Airtime, times GPSR's",
    )
    gpsr_cpu_s, gpsr_frames, gpsr_busy = results["gpsr"]
    for name, (cpu_s, frames, busy) in results.items():
        show(
            name,
            f"{cpu_s:.2f}",
            f"{cpu_s / gpsr_cpu_s:.1f}",
            f"{frames / gpsr_frames:.1f}",
            f"{busy / gpsr_busy:.1f}",
        )


def decisions(bench: Bench, city: Path) -> None:
    """Instructions per forwarding decision, in the ProMRP paper's setting. Needs valgrind."""
    scenario, profile = REPOSITORY / "sumo-configs/papers/scenarios/promrp.toml", bench.folder / "profile"
    valgrind = ["valgrind", "--tool=callgrind", "--compress-strings=no", f"--callgrind-out-file={profile}"]
    bench.run(scenario, "--duration=20", *settings(f"mobility.osm={city}", "output.mobility=true"))
    replay = shutil.copytree(bench.out, bench.folder / "decisions") / "replay.toml"
    heading(f"Forwarding decisions on {city.name}", "Protocol", "Decisions", "Instructions each", "About µs")
    for name in ("gpsr", "3mrp", "promrp", "epromrp"):
        flags = [f"--protocol={name}", *settings("output.mobility=false")]
        [native] = medians([partial(bench.run, replay, *flags)], 3)
        measure(*valgrind, ROADCAST, "run", replay, "--out", bench.out, "--force", *flags)
        text = profile.read_text()
        # `forward` chooses the next hop and hands the frame to the MAC. Each call site has three lines:
        # the function, the number of calls, and their instructions with all that they call.
        sites = re.findall(
            r"^cfn=.*routing::.*::forward(?:'\d+)?\ncalls=(\d+) .*\n\S+ (\d+)", text, re.MULTILINE
        )
        if not sites:
            sys.exit(f"the profile of {name} shows no call of `forward`: is the program stripped?")
        calls, instructions = (sum(map(int, column)) for column in zip(*sites, strict=True))
        # A decision is too short to time, so take it to run at the pace of the whole program.
        each_s = native.cpu_s / int(re.findall(r"^summary: (\d+)", text, re.MULTILINE)[0])
        show(name, calls, f"{instructions / calls:.0f}", f"{instructions / calls * each_s * 1e6:.1f}")


def jobs(bench: Bench) -> None:
    """A sweep over a trace with one job and with two."""
    vary = '[vary]\n"radio.range" = [250, 300, 350, 400]'
    study = bench.scenario(f'scenario = "{TRACES}/grid480.fcd.xml.gz"\nseeds = 6\n{vary}', "study.toml")

    def sweep(count: int) -> Cost:
        shutil.rmtree(bench.out, ignore_errors=True)
        return measure(
            ROADCAST, "sweep", study, "--out", bench.out, "--jobs", count, "--set=protocols=gpsr,aodv"
        )

    one, two = medians([partial(sweep, 1), partial(sweep, 2)], 3)
    heading("A sweep of 24 runs on grid480", "One job, wall s", "Two jobs, wall s", "Ratio")
    show(f"{one.wall_s:.2f}", f"{two.wall_s:.2f}", f"{one.wall_s / two.wall_s:.2f}")


def cutoff(bench: Bench) -> None:
    """The error of the interference cut-off where it is largest: a busy channel without buildings."""
    mobility = 'model = "random-waypoint"\nvehicles = 1000\nwidth = 4000\nheight = 4000'
    scenario = bench.scenario(f'duration = 2\nprotocols = ["direct"]\n[mobility]\n{mobility}\n[beacon]')
    heading("1000 vehicles with 10 Hz beacons in the open", "`cutoff_db`", "CPU s", "Reception ratio")
    for cutoff_db in ("inf", "20", "6", "0"):
        cost = bench.run(scenario, *settings(f"radio.cutoff_db={cutoff_db}"))
        show(cutoff_db, f"{cost.cpu_s:.2f}", f"{bench.metric('beacon_reception_ratio'):.3f}")
