#!/usr/bin/env python3
"""Holds reception by distance to that of other simulators, and fails if it strays.

The figures below are quoted from Gonzalez-Martín et al. (2019; github.com/msepulcre/C-V2X), from runs of
WiLabV2Xsim 6.2, and from Sepulcre et al. (2021; github.com/msepulcre/IEEE802.11p-model).
ROADCAST names the program; without it, the release build is used.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

REPOSITORY = Path(__file__).resolve().parent.parent
ROADCAST = os.environ.get("ROADCAST", REPOSITORY / "target/release/roadcast")
BIN_M = 25
BUSY_TOLERANCE = 0.03
PAYLOAD_OF_EQUAL_AIR_TIME = {190: 177, 500: 489}

Curve = dict[float, float]
"""Reception by the middle of a bin."""


@dataclass
class Case:
    name: str
    scenario: str
    keys: list[str]
    seeds: int
    quoted: Curve
    most_mean: float
    most_worst: float
    busy_ratio: float | None = None


def published(per_km: int, rate_hz: int, power_dbm: int, subchannels: int, *ratios: float) -> Case:
    scenario = "mode4-highway" if subchannels == 4 else "mode4-highway-2-subchannels"
    keys = [f"mobility.per_km={per_km}", f"beacon.rate={rate_hz}", f"radio.power_dbm={power_dbm}"]
    quoted = dict(zip([100.0, 200.0, 300.0, 400.0, 475.0], ratios, strict=True))
    return Case(f"A-{per_km}-{rate_hz}-{power_dbm}-{subchannels}", scenario, keys, 1, quoted, 0.025, 0.05)


def wilab(name: str, scenario: str, per_km: int, busy_ratio: float | None, *ratios: float) -> Case:
    quoted = dict(zip([87.5, 187.5, 287.5, 362.5], ratios, strict=True))
    # Only B3 is crowded enough to show whether the ranking by energy works.
    most_mean, most_worst = (0.015, 0.04) if name == "B3" else (0.025, 0.06)
    keys = [f"mobility.per_km={per_km}"]
    return Case(name, f"wilab-{scenario}", keys, 5, quoted, most_mean, most_worst, busy_ratio)


def dot11p(per_km: int, mbps: int, rate_hz: int, size: int, busy_ratio: float, *ratios: float) -> Case:
    """At 18 Mb/s the authors published only the busy ratio."""
    quoted = dict(zip([100.0, 200.0, 250.0, 300.0], ratios, strict=True)) if ratios else {}
    keys = [f"mobility.per_km={per_km}", f"radio.bitrate_mbps={mbps}", f"beacon.rate={rate_hz}"]
    keys.append(f"beacon.size={PAYLOAD_OF_EQUAL_AIR_TIME[size]}")
    name = f"P-{per_km}-{mbps}-{rate_hz}-{size}"
    return Case(name, "dot11p-highway", keys, 5 if ratios else 1, quoted, 0.025, 0.05, busy_ratio)


# At 300 vehicles/km and 20 Hz, the paper's model and simulation disagree, so that case is left out.
CASES = [
    published(100, 10, 20, 4, 0.980, 0.968, 0.916, 0.715, 0.403),
    published(300, 10, 20, 4, 0.924, 0.844, 0.673, 0.451, 0.235),
    published(100, 10, 23, 4, 0.980, 0.970, 0.937, 0.856, 0.695),
    published(300, 10, 23, 4, 0.934, 0.875, 0.724, 0.550, 0.400),
    published(100, 20, 20, 4, 0.959, 0.925, 0.795, 0.571, 0.309),
    published(100, 10, 20, 2, 0.961, 0.922, 0.801, 0.588, 0.323),
    published(300, 10, 20, 2, 0.879, 0.752, 0.460, 0.249, 0.120),
    wilab("B1", "mode4", 50, 0.22, 0.990, 0.947, 0.837, 0.564),
    wilab("B2", "mode4", 100, 0.39, 0.962, 0.858, 0.682, 0.452),
    wilab("B3", "mode4", 200, 0.64, 0.858, 0.592, 0.404, 0.229),
    wilab("B4", "random", 100, None, 0.870, 0.750, 0.623, 0.399),
    wilab("B5", "mode4-two-copies", 100, 0.43, 0.995, 0.967, 0.908, 0.802),
    wilab("B6", "mode2-15khz", 100, 0.40, 0.930, 0.784, 0.501, 0.173),
    wilab("B7", "mode2-30khz", 100, 0.21, 0.961, 0.853, 0.364, 0.053),
    dot11p(60, 6, 10, 190, 0.103, 0.963, 0.852, 0.628, 0.297),
    dot11p(60, 6, 10, 500, 0.231, 0.920, 0.725, 0.503, 0.229),
    dot11p(60, 6, 25, 190, 0.244, 0.910, 0.702, 0.482, 0.215),
    dot11p(60, 6, 25, 500, 0.503, 0.777, 0.421, 0.241, 0.096),
    dot11p(120, 6, 10, 190, 0.200, 0.937, 0.767, 0.537, 0.247),
    dot11p(120, 6, 10, 500, 0.427, 0.841, 0.527, 0.319, 0.133),
    dot11p(120, 6, 25, 190, 0.443, 0.811, 0.481, 0.281, 0.114),
    dot11p(120, 6, 25, 500, 0.780, 0.524, 0.130, 0.048, 0.013),
    dot11p(60, 18, 10, 190, 0.044),
    dot11p(60, 18, 10, 500, 0.090),
    dot11p(60, 18, 25, 190, 0.108),
    dot11p(60, 18, 25, 500, 0.214),
    dot11p(120, 18, 10, 190, 0.087),
    dot11p(120, 18, 10, 500, 0.175),
    dot11p(120, 18, 25, 190, 0.208),
    dot11p(120, 18, 25, 500, 0.395),
]


def rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def whole_curves(folder: Path) -> dict[str, Curve]:
    curves: dict[str, Curve] = {}
    for row in rows(folder / "mode4_umh.csv"):
        name = "-".join(["A", row["density_per_km"], row["rate_hz"], row["power_dbm"], row["subchannels"]])
        # Their simulation leaves out lost control messages, which matters with 2 subchannels.
        ratio = row["prr_sim" if row["subchannels"] == "4" else "prr_model"]
        curves.setdefault(name, {})[float(row["distance_m"])] = float(ratio)
    for row in rows(folder / "sidelink_wilab.csv"):
        curves.setdefault(row["case"], {})[float(row["from_m"]) + BIN_M / 2] = float(row["prr"])
    for row in rows(folder / "dot11p_umh.csv"):
        name = "-".join(["P", row["density_per_km"], row["bitrate_mbps"], row["rate_hz"], row["bytes"]])
        curves.setdefault(name, {})[float(row["distance_m"])] = float(row["prr_sim"])
    return curves


def run(case: Case, extra_keys: list[str]) -> tuple[list[dict[str, str]], float]:
    """The rows of all seeds' beacons.csv, and the mean busy ratio."""
    scenario = REPOSITORY / "sumo-configs/validation" / f"{case.scenario}.toml"
    bins, busy_ratios = [], []
    for seed in range(1, case.seeds + 1):
        keys = [f"--set={key}" for key in [*case.keys, *extra_keys, f"seed={seed}", "output.report=false"]]
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder) / "out"
            command = [ROADCAST, "run", scenario, "--out", out, *keys]
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            if done.returncode != 0:
                sys.exit(f"{case.name}: {done.stderr}")
            bins += rows(out / "direct/beacons.csv")
            busy_ratios.append(float(rows(out / "summary.csv")[0]["beacon_busy_ratio"]))
    return bins, mean(busy_ratios)


def reception(bins: list[dict[str, str]], middle_m: float) -> float:
    edges = ("distance_from_m", "distance_to_m")
    inside = [row for row in bins if all(abs(float(row[edge]) - middle_m) <= BIN_M / 2 for edge in edges)]
    return sum(int(row["received"]) for row in inside) / sum(int(row["pairs"]) for row in inside)


def judge(case: Case, expected: Curve, extra_keys: list[str]) -> bool:
    bins, busy_ratio = run(case, extra_keys)
    errors = [abs(reception(bins, middle_m) - ratio) for middle_m, ratio in expected.items()]
    is_met, cells = True, ["", "", ""]
    if errors:
        is_met = mean(errors) <= case.most_mean and max(errors) <= case.most_worst
        cells[:2] = f"{mean(errors):.3f} ({case.most_mean})", f"{max(errors):.3f} ({case.most_worst})"
    if case.busy_ratio is not None:
        is_met &= abs(busy_ratio - case.busy_ratio) <= BUSY_TOLERANCE
        cells[2] = f"{busy_ratio:.3f} ({case.busy_ratio:.2f})"
    figures = " | ".join(cells)
    print(f"| {case.name} | {len(errors)} | {figures} | {'yes' if is_met else 'NO'} |", flush=True)
    return is_met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = [case.name for case in CASES]
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"default: all of {', '.join(names)}")
    whole = "a folder with the whole curves: mode4_umh.csv, sidelink_wilab.csv and dot11p_umh.csv"
    parser.add_argument("--curves", type=Path, help=whole)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="for every run")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(names):
        parser.error(f"no such case: {', '.join(unknown)}")
    curves = whole_curves(arguments.curves) if arguments.curves else {it.name: it.quoted for it in CASES}
    print("| Case | Bins | Mean error (allowed) | Worst (allowed) | Busy ratio (theirs) | Met |")
    print("|---" * 6 + "|")
    wanted = [case for case in CASES if case.name in (arguments.cases or names)]
    verdicts = [judge(case, curves[case.name] if case.quoted else {}, arguments.set) for case in wanted]
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
