#!/usr/bin/env python3
"""Makes the traffic and the flows in benches/traces. It takes SUMO 1.15 to get the same ones."""

import gzip
import random
import subprocess
import tempfile
from pathlib import Path
from xml.etree import ElementTree

END_S, BLOCK_M, SPEED_MPS, ROUTE_EDGES = 100, 133, 13.89, 30
# Name, junctions along x and y, vehicles.
GRIDS = [
    ("light100", 10, 10, 100),
    ("grid240", 18, 17, 240),
    ("grid480", 18, 17, 480),
    ("grid1000", 18, 17, 1000),
]


def routes(net: Path, vehicles: int, draw: random.Random) -> str:
    """Standing starts on distinct places 10 m apart, then random walks without U-turns."""
    root = ElementTree.parse(net).getroot()
    edges = [edge for edge in root.iter("edge") if not edge.get("function")]
    length_m = {edge.attrib["id"]: float(edge[0].attrib["length"]) for edge in edges}
    onward: dict[str, list[str]] = {edge: [] for edge in length_m}
    for connection in root.iter("connection"):
        onward.get(connection.attrib["from"], []).append(connection.attrib["to"])
    places = [(edge, at) for edge in sorted(length_m) for at in range(10, int(length_m[edge]) - 5, 10)]
    lines = []
    for number, (edge, at) in enumerate(draw.sample(places, vehicles)):
        route = [edge]
        while len(route) < ROUTE_EDGES:
            route.append(draw.choice(sorted(onward[route[-1]])))
        lines.append(
            f'<vehicle id="v{number}" depart="0" departPos="{at}" departSpeed="0">'
            f'<route edges="{" ".join(route)}"/></vehicle>\n'
        )
    return f"<routes>\n{''.join(lines)}</routes>\n"


def make(name: str, columns: int, rows: int, vehicles: int, work: Path) -> None:
    draw, out = random.Random(vehicles), Path(__file__).parent / "traces"
    grid = (
        f"netgenerate --grid --grid.x-number {columns} --grid.y-number {rows} --grid.length {BLOCK_M}"
        f" --default.speed {SPEED_MPS} --no-turnarounds --xml-validation never -o net.xml"
    )
    subprocess.run(grid.split(), cwd=work, check=True)
    (work / "routes.xml").write_text(routes(work / "net.xml", vehicles, draw))
    drive = (
        f"sumo -n net.xml -r routes.xml --end {END_S + 1} --seed 1 --time-to-teleport -1 --no-step-log"
        " --xml-validation never --xml-validation.net never --xml-validation.routes never"
        " --fcd-output fcd.xml --fcd-output.attributes x,y,angle,speed"
    )
    subprocess.run(drive.split(), cwd=work, check=True)
    (out / f"{name}.fcd.xml.gz").write_bytes(gzip.compress((work / "fcd.xml").read_bytes(), mtime=0))
    ends = draw.sample(range(vehicles), 20)
    flows = [f"v{ends[2 * k]},v{ends[2 * k + 1]},2,512,{5 + 0.05 * k:g},95\n" for k in range(10)]
    (out / f"{name}.flows.csv").write_text("from,to,rate,size,start,stop\n" + "".join(flows))


if __name__ == "__main__":
    for grid in GRIDS:
        with tempfile.TemporaryDirectory() as folder:
            make(*grid, Path(folder))
