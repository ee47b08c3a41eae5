"""Runs roadcast and other programs, and measures whole processes."""

import csv
import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent
TRACES = REPOSITORY / "benches/traces"
ROADCAST = Path(os.environ.get("ROADCAST", REPOSITORY / "target/release/roadcast"))


@dataclass
class Cost:
    """CPU time and memory cover the process and its children; memory is that of the largest."""

    cpu_s: float
    wall_s: float
    memory_mib: float
    stdout: str


def measure(*command: object, cwd: Path | None = None) -> Cost:
    # GNU time reports the memory, because a child of Python starts with Python's own peak.
    with tempfile.NamedTemporaryFile("r") as memory:
        started = time.perf_counter()
        words = ["/usr/bin/time", "--format=%M", f"--output={memory.name}", *map(str, command)]
        cpu_before_s = children_cpu_s()
        done = subprocess.run(words, cwd=cwd, capture_output=True, text=True, check=False)
        wall_s = time.perf_counter() - started
        if done.returncode != 0:
            sys.exit(f"{' '.join(words[3:])} failed:\n{done.stderr}")
        return Cost(children_cpu_s() - cpu_before_s, wall_s, int(memory.read()) / 1024, done.stdout)


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def medians(contenders: Sequence[Callable[[], Cost]], rounds: int) -> list[Cost]:
    """Runs the contenders in turn, so that a change in the machine's load meets them all."""
    results = [[contender() for contender in contenders] for _ in range(rounds)]
    return [median(costs) for costs in zip(*results, strict=True)]


def median(costs: Sequence[Cost]) -> Cost:
    return Cost(
        statistics.median(cost.cpu_s for cost in costs),
        statistics.median(cost.wall_s for cost in costs),
        statistics.median(cost.memory_mib for cost in costs),
        costs[-1].stdout,
    )


def own_peak_memory_mib(*command: object) -> float:
    """The peak of the process itself, without its children."""
    peak_kib = 0
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak_kib = max([peak_kib, *map(int, re.findall(r"VmHWM:\s*(\d+)", status))])
            time.sleep(0.01)
    if process.returncode != 0:
        sys.exit(f"{command} failed")
    return peak_kib / 1024


class Bench:
    """A scratch folder in which roadcast runs with its default outputs."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.out = folder / "out"

    def scenario(self, text: str, name: str = "scenario.toml") -> Path:
        (self.folder / name).write_text(text)
        return self.folder / name

    def run(self, source: Path, *flags: object) -> Cost:
        shutil.rmtree(self.out, ignore_errors=True)
        return measure(ROADCAST, "run", source, "--out", self.out, *flags)

    def table(self, name: str) -> list[dict[str, str]]:
        with (self.out / name).open() as file:
            return list(csv.DictReader(file))

    def metric(self, column: str) -> float:
        """From the first row of the last run's summary."""
        return float(self.table("summary.csv")[0][column])


def show(*cells: object) -> None:
    """Prints a row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    show(*columns)
    show(*["---"] * len(columns))
