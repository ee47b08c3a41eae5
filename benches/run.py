#!/usr/bin/env python3
"""Runs roadcast beside its peers, and prints the results as Markdown tables.

The cases mac, beacons, blocks, receiver, aodv and losses need Debian's ns2, libns3-dev, libgsl-dev and g++.
All need time. Compare figures only within one run, on a machine that is otherwise idle.
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

import against_peers
import against_release
import growth
import own_costs
import placement
import scripted
import sidelink
import streets
from measure import REPOSITORY, Bench

PLAIN = [
    against_peers.mac,
    against_peers.beacons,
    against_peers.blocks,
    against_peers.receiver,
    against_peers.aodv,
    against_peers.losses,
    streets.crossing,
    own_costs.cutoff,
    growth.scaling,
    growth.fleet,
    growth.memory,
    sidelink.sidelink,
    sidelink.road,
    own_costs.jobs,
]
ON_A_LARGE_MAP = [own_costs.large, growth.lasting, own_costs.cores, placement.fifty]
ON_A_MAP = [
    own_costs.live,
    own_costs.first,
    against_release.flooding,
    against_release.fourteen,
    against_release.unharmed,
    own_costs.urban,
    streets.city,
    streets.fill,
    own_costs.protocols,
    own_costs.decisions,
    placement.placement,
    placement.exhaustive,
    placement.placing,
    scripted.python,
    scripted.learning,
    *ON_A_LARGE_MAP,
]


def main() -> None:
    about = {case.__name__: case.__doc__ for case in [*PLAIN, streets.rays, *ON_A_MAP]}
    epilog = "cases:\n" + "".join(f"  {name:<11}{text}\n" for name, text in about.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=epilog, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("cases", nargs="*", metavar="CASE", help="default: all that need no large map")
    parser.add_argument(
        "--map", type=Path, default=REPOSITORY / "osm-maps/helsinki.osm.pbf", help="default: Helsinki"
    )
    helsinki = [REPOSITORY / "tests/ray-traced" / f"helsinki{end}.gz" for end in (".poly.xml", "-pairs.csv")]
    parser.add_argument("--traced", type=Path, nargs=2, default=helsinki, metavar=("POLYGONS", "PAIRS"))
    arguments = parser.parse_args()
    wanted = set(arguments.cases) or about.keys() - {case.__name__ for case in ON_A_LARGE_MAP}
    if unknown := wanted - about.keys():
        parser.error(f"no such case: {', '.join(unknown)}")
    if "ROADCAST" not in os.environ:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=REPOSITORY, check=True)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        for plain in PLAIN:
            if plain.__name__ in wanted:
                plain(bench)
        if "rays" in wanted:
            streets.rays(bench, *(path.resolve() for path in arguments.traced))
        for on_a_map in ON_A_MAP:
            if on_a_map.__name__ in wanted:
                on_a_map(bench, arguments.map.resolve())


if __name__ == "__main__":
    main()
