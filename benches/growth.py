"""How roadcast's cost grows with the fleet and with the duration."""

import math
from functools import partial
from pathlib import Path
from statistics import mean

from grid import Grid
from measure import ROADCAST, Bench, Cost, heading, median, own_peak_memory_mib, show
from own_costs import LARGE_RUN, settings

GPSR, BEACONS = "GPSR, 100 flows", "Beacons at 10 Hz"
WORKLOADS = {GPSR: "[[flow]]\ncount = 100\nstart = 5", BEACONS: 'protocols = ["direct"]\n[beacon]'}


def on_a_field(bench: Bench, workload: str, vehicles: int, seconds: int, *flags: str) -> Cost:
    """Random waypoint at 100 vehicles/km²."""
    side_m = 1000 * math.sqrt(vehicles / 100)
    mobility = f'model = "random-waypoint"\nvehicles = {vehicles}\nwidth = {side_m}\nheight = {side_m}'
    scenario = bench.scenario(f"duration = {seconds}\n{WORKLOADS[workload]}\n[mobility]\n{mobility}")
    return bench.run(scenario, *flags)


def scaling(bench: Bench) -> None:
    """CPU time for ten times the vehicles at equal density."""
    columns = ["Workload", "Radio", "Simulated s", "1,000", "10,000", "Ratio", "In single rounds"]
    heading("Random waypoint at 100 vehicles/km²: mean CPU s", *columns)
    for workload, radio, seconds, rounds in [
        (GPSR, "disk", 30, 9),
        (BEACONS, "disk", 30, 9),
        (GPSR, "urban", 7, 2),
        (BEACONS, "urban", 2, 5),
    ]:
        run = partial(on_a_field, bench, workload)
        few_s, many_s = [], []
        for _ in range(rounds):
            # Ten small runs around a large one last as long, and so meet as much of the machine's load.
            fleets = [1000] * 5 + [10_000] + [1000] * 5
            cpu_s = [run(fleet, seconds, *settings(f"radio.model={radio}")).cpu_s for fleet in fleets]
            many_s.append(cpu_s.pop(5))
            few_s.append(mean(cpu_s))
        ratios = [many / few for few, many in zip(few_s, many_s, strict=True)]
        few, many, spread = mean(few_s), mean(many_s), f"{min(ratios):.1f} to {max(ratios):.1f}"
        show(workload, radio, seconds, f"{few:.2f}", f"{many:.2f}", f"{many / few:.1f}", spread)


def fleet(bench: Bench) -> None:
    """Beacons from 10,000 and from 100,000 vehicles among blocks. Its first run traces for minutes."""
    seconds, scenarios = 2, []
    for vehicles, grid in [(10_000, Grid(18, 18, 300)), (100_000, Grid(55, 55, 300))]:
        trace = bench.scenario(grid.traffic(vehicles, seconds), f"{vehicles}.fcd.xml")
        text = f'protocols = ["direct"]\n[mobility]\ntrace = "{trace}"\n{grid.write(bench)}[beacon]'
        scenarios.append(bench.scenario(text, f"{vehicles}.toml"))
        bench.run(scenarios[-1], "--duration=0.01")  # So that the tracing does not count.
    title = f"10 Hz beacons for {seconds} s, 380 vehicles/km² among blocks of 300 m: 10,000 / 100,000"
    heading(title, "Radio", "CPU s", "Ratio", "MiB")
    for radio in ("city", "urban"):
        few, many = (partial(bench.run, one, *settings(f"radio.model={radio}")) for one in scenarios)
        before, large, after = [few(), few()], many(), [few(), few()]
        small = median(before + after)
        memory = f"{small.memory_mib:.0f} / {large.memory_mib:.0f}"
        show(radio, f"{small.cpu_s:.2f} / {large.cpu_s:.1f}", f"{large.cpu_s / small.cpu_s:.1f}", memory)


def memory(bench: Bench) -> None:
    """Peak memory for ten times the duration."""
    columns = ["Protocol", "Vehicles", "Flows", "Report", "30 s", "300 s"]
    heading("Random waypoint at 100 vehicles/km²: MiB", *columns)
    cases = [("gpsr", 10_000, 100, "true"), ("gpsr", 400, 10, "true")]
    protocols = ["gpsr", "flood", "cbf", "dsdv", "promrp", "saf", "relay-ack", "aodv"]
    for protocol, vehicles, flows, report in cases + [(name, 400, 10, "false") for name in protocols]:
        flags = settings(f"protocols={protocol}", f"flow.count={flows}", f"output.report={report}")
        costs = [on_a_field(bench, GPSR, vehicles, seconds, *flags) for seconds in (30, 300)]
        show(protocol, vehicles, flows, report, *(f"{cost.memory_mib:.1f}" for cost in costs))


def lasting(bench: Bench, city: Path) -> None:
    """Peak memory of the case large, without SUMO's, for ten times the duration. Needs a large --map."""
    bench.run(city, "--duration=1", *LARGE_RUN)  # So that the import does not count.
    run = [ROADCAST, "run", city, "--out", bench.out, "--force", *LARGE_RUN]
    heading(f"Live on {city.name}: MiB", "100 s", "1,000 s")
    show(*(f"{own_peak_memory_mib(*run, f'--duration={seconds}'):.1f}" for seconds in (100, 1000)))
