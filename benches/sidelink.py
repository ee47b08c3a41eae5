"""What sidelink costs beside 802.11p, and how that grows with the road."""

from functools import partial
from statistics import median

from measure import Bench, Cost, heading, medians, show
from own_costs import settings

STANDARDS = ["802.11p", "lte-v2x", "nr-v2x"]
RADIOS = {
    "default (city)": "",
    "city, winner-b1": 'path_loss = "winner-b1"',
    "urban": 'model = "urban"',
    "urban, winner-los": 'path_loss = "winner-los"\npower_dbm = 23',
    "disk": "range = 250",
}


def on_a_highway(bench: Bench, radio: str, standard: str, length_m: int, seconds: int) -> Cost:
    """Beacons of 300 bytes at 10 Hz, from 100 vehicles/km."""
    tables = f'[mobility]\nmodel = "highway"\nlength = {length_m}\n[beacon]\n[radio]\n{RADIOS[radio]}'
    scenario = bench.scenario(f'duration = {seconds}\nprotocols = ["direct"]\n{tables}')
    return bench.run(scenario, *settings(f"radio.standard={standard}"))


def sidelink(bench: Bench) -> None:
    """CPU time of beacons on a highway of 400 vehicles, by standard."""
    heading("4 km of highway for 10 s: CPU s, and the ratio to 802.11p", "Radio", *STANDARDS)
    for radio in RADIOS:
        costs = medians([partial(on_a_highway, bench, radio, name, 4000, 10) for name in STANDARDS], 3)
        show(radio, *(f"{cost.cpu_s:.2f} ({cost.cpu_s / costs[0].cpu_s:.1f})" for cost in costs))


def growth(bench: Bench, radio: str, standard: str) -> float:
    # Ten small runs around a large one last as long, and so meet as much of the machine's load.
    lengths_m = [4000] * 5 + [40_000] + [4000] * 5
    cpu_s = [on_a_highway(bench, radio, standard, length_m, 3).cpu_s for length_m in lengths_m]
    long_s = cpu_s.pop(5)
    return 10 * long_s / sum(cpu_s)


def road(bench: Bench) -> None:
    """CPU time of the same for ten times the road."""
    heading("40 km of highway against 4 km, for 3 s: the median ratio of CPU time", "Radio", *STANDARDS)
    for radio in RADIOS:
        ratios = [median(growth(bench, radio, standard) for _ in range(3)) for standard in STANDARDS]
        show(radio, *(f"{ratio:.1f}" for ratio in ratios))
