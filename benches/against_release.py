"""Today's roadcast beside release 0.1.0, which ROADCAST_RELEASED names or which is built here."""

import os
import re
import shutil
import subprocess
from functools import cache, partial
from pathlib import Path

from measure import REPOSITORY, TRACES, Bench, Cost, heading, measure, medians, show
from own_costs import settings

RELEASE = "5e12f59"


@cache
def released() -> Path:
    if "ROADCAST_RELEASED" in os.environ:
        return Path(os.environ["ROADCAST_RELEASED"])
    source = REPOSITORY / "target" / RELEASE
    source.mkdir(parents=True, exist_ok=True)
    archive = subprocess.run(["git", "archive", RELEASE], cwd=REPOSITORY, check=True, stdout=subprocess.PIPE)
    subprocess.run(["tar", "-x"], cwd=source, check=True, input=archive.stdout)
    subprocess.run(["cargo", "build", "--release", "--locked", "--target-dir=target"], cwd=source, check=True)
    return source / "target/release/roadcast"


def run_released(bench: Bench, source: Path, *flags: str) -> Cost:
    shutil.rmtree(bench.folder / "then", ignore_errors=True)
    return measure(released(), "run", source, "--out", bench.folder / "then", *flags)


def recorded_then(bench: Bench, city: Path, *flags: str) -> Path:
    """The release records the traffic, so that both can replay it."""
    run_released(bench, city, "--protocol=direct", *settings("output.mobility=true"), *flags)
    shutil.rmtree(bench.folder / "recorded then", ignore_errors=True)
    return (bench.folder / "then").rename(bench.folder / "recorded then") / "replay.toml"


def has_same_bytes(bench: Bench, protocol: str) -> bool:
    """Columns that were added at the end do not count."""
    for name in ("packets.csv", "hops.csv"):
        paths = [bench.folder / run / protocol / name for run in ("then", "out")]
        then, now = (path.read_text().splitlines() for path in paths)
        if len(then) != len(now) or not all(
            f"{b},".startswith(f"{a},") for a, b in zip(then, now, strict=True)
        ):
            return False
    summaries = [bench.table(name)[0] for name in ("../then/summary.csv", "summary.csv")]
    return len({summary["beacon_reception_ratio"] for summary in summaries}) == 1


def compare(bench: Bench, name: str, source: Path, protocol: str, *flags: str, rounds: int) -> None:
    flags = (f"--protocol={protocol}", *flags)
    then, now = medians(
        [partial(run_released, bench, source, *flags), partial(bench.run, source, *flags)], rounds
    )
    cpu = f"{then.cpu_s:.2f} / {now.cpu_s:.2f}"
    show(name, cpu, f"{then.cpu_s / now.cpu_s:.2f}", "yes" if has_same_bytes(bench, protocol) else "no")


COLUMNS = ["Case", "CPU s", "Times faster", "The same packets, hops and reception"]


def flooding(bench: Bench, city: Path) -> None:
    """AODV under the urban radio at 100 vehicles/km², beside the release."""
    replay = recorded_then(bench, city, "--density=100")
    heading(f"Replayed on {city.name}: the release / today", *COLUMNS)
    compare(bench, "AODV, urban", replay, "aodv", *settings("radio.model=urban"), rounds=1)


def fourteen(bench: Bench, city: Path) -> None:
    """The release's protocols at 200 vehicles/km²: then under the urban radio, today under the city radio."""
    replay = recorded_then(bench, city, "--density=200")
    names = re.findall(r"^(\S+):", measure(released(), "protocols").stdout, re.MULTILINE)
    protocols = f"--protocol={','.join(names)}"
    bench.run(replay, "--duration=1", *settings("radio.model=city"))  # So that the tracing does not count.
    then = run_released(bench, replay, protocols, *settings("radio.model=urban"))
    now = bench.run(replay, protocols, *settings("radio.model=city"))
    heading(f"{len(names)} protocols on {city.name}: the release / today", "CPU s", "Share", "MiB")
    memory = f"{then.memory_mib:.0f} / {now.memory_mib:.0f}"
    show(f"{then.cpu_s:.1f} / {now.cpu_s:.1f}", f"{now.cpu_s / then.cpu_s:.2f}", memory)


def unharmed(bench: Bench, city: Path) -> None:
    """The disk and the urban radio in everyday runs, beside the release."""
    replay, trace = recorded_then(bench, city, "--density=100"), TRACES / "grid480.fcd.xml.gz"
    heading("The release / today", *COLUMNS)
    for radio, source in [("disk", trace), ("urban", replay)]:
        model = f"radio.model={radio}"
        for protocol in ("gpsr", "aodv"):
            compare(bench, f"{protocol}, {radio}", source, protocol, *settings(model), rounds=5)
        compare(
            bench,
            f"Beacons, {radio}",
            source,
            "direct",
            *settings(model, "flow=[]", "beacon.rate=10"),
            rounds=5,
        )
