"""What a protocol in Python costs beside its twin in Rust, and what the example that learns gains."""

import os
import shutil
import statistics
import subprocess
import sys
from functools import partial
from pathlib import Path

from measure import REPOSITORY, Bench, Cost, heading, measure, medians, show
from own_costs import recorded

COMPASS = Path(os.environ.get("ROADCAST_COMPASS", REPOSITORY / "target/release/examples/compass"))
TRAINING_SEEDS, TEST_SEEDS = range(101, 121), range(1, 6)


def package(bench: Bench) -> Path:
    """The `roadcast` command of the Python package, which is built unless ROADCAST_PYTHON names it."""
    if "ROADCAST_PYTHON" in os.environ:
        return Path(os.environ["ROADCAST_PYTHON"])
    if not (bench.folder / "venv").exists():
        subprocess.run([sys.executable, "-m", "venv", bench.folder / "venv"], check=True)
        subprocess.run([bench.folder / "venv/bin/pip", "install", "--quiet", REPOSITORY], check=True)
    return bench.folder / "venv/bin/roadcast"


def run(bench: Bench, program: Path, *words: object) -> Cost:
    shutil.rmtree(bench.out, ignore_errors=True)
    return measure(program, "run", "--out", bench.out, *words, cwd=bench.folder)


def python(bench: Bench, city: Path) -> None:
    """examples/compass.py beside compass.rs: live, and without SUMO on the cheapest radio."""
    if "ROADCAST_COMPASS" not in os.environ:
        subprocess.run(["cargo", "build", "--release", "--example=compass"], cwd=REPOSITORY, check=True)
    command = package(bench)
    sumo = measure(command, "setup", "--if-missing").stdout.partition(" is in ")[2].strip()
    replay = recorded(bench, city, "--density=200")
    cases: dict[str, list[object]] = {
        "The defaults": [city, f"--sumo={sumo}"],
        "Replayed, 200 per km²": [replay],
        "The same on the disk radio": [replay, '--set=radio={model="disk"}'],
    }
    heading(f"Compass on {city.name}: Rust / Python", "Case", "CPU s", "Ratio", "Same packets")
    for name, words in cases.items():
        twins = [
            partial(run, bench, COMPASS, "--protocol=compass", *words),
            partial(run, bench, command, f"--protocol={REPOSITORY / 'examples/compass.py'}", *words),
        ]
        packets = [twin() and bench.table("compass/packets.csv") for twin in twins]
        rust, ours = (cost.cpu_s for cost in medians(twins, rounds=3))
        show(name, f"{rust:.2f} / {ours:.2f}", f"{ours / rust:.1f}", packets[0] == packets[1])


def learning(bench: Bench, city: Path) -> None:
    """examples/q_learning.py before and after training, on other seeds, beside GPSR."""
    command, learner = package(bench), REPOSITORY / "examples/q_learning.py"

    def delivered(protocol: object, seeds: range, *words: str) -> str:
        ratios = []
        for seed in seeds:
            run(bench, command, city, f"--protocol={protocol}", f"--seed={seed}", *words)
            ratios.append(100 * bench.metric("delivery_ratio"))
        return f"{statistics.fmean(ratios):.1f} ({', '.join(f'{ratio:.0f}' for ratio in ratios)})"

    heading(f"Q-learning on {city.name}", "Protocol", "Delivered %: mean (each seed)")
    show("GPSR", delivered("gpsr", TEST_SEEDS))
    (bench.folder / "q-learning.json").write_text("{}")
    show("Untrained", delivered(learner, TEST_SEEDS, "--set=q-learning.learns=false"))
    delivered(learner, TRAINING_SEEDS)
    show(f"After {len(TRAINING_SEEDS)} runs", delivered(learner, TEST_SEEDS, "--set=q-learning.learns=false"))
