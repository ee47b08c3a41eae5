"""A town of square blocks, as files that roadcast reads."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from measure import Bench

STREET_M, LANE_M, SPEED_MPS = 20, 3.2, 10


@dataclass
class Grid:
    """`columns` and `rows` count junctions; the first is at the origin."""

    columns: int
    rows: int
    block_m: float

    def boxes(self) -> Iterator[tuple[float, float, float, float]]:
        """West, south, east and north of each building."""
        side_m = self.block_m - STREET_M
        for row, column in product(range(self.rows - 1), range(self.columns - 1)):
            west, south = (at * self.block_m + STREET_M / 2 for at in (column, row))
            yield west, south, west + side_m, south + side_m

    def write(self, bench: Bench) -> str:
        """Writes the buildings and the roads, and gives the keys of [mobility] that name them."""
        name = f"{self.columns}x{self.rows}"
        polygons = "".join(
            f'<poly id="{number}" type="building" shape="{w},{s} {e},{s} {e},{n} {w},{n}"/>\n'
            for number, (w, s, e, n) in enumerate(self.boxes())
        )
        junctions = {
            (column, row): (column * self.block_m, row * self.block_m)
            for row, column in product(range(self.rows), range(self.columns))
        }
        parts = []
        for (column, row), (x, y) in junctions.items():
            for other in filter(junctions.__contains__, [(column + 1, row), (column, row + 1)]):
                start, end = f"{column}/{row}", "{}/{}".format(*other)
                shape = "{},{} {},{}".format(x, y, *junctions[other])
                lane = f'index="0" speed="{SPEED_MPS}" length="{self.block_m}" shape="{shape}"'
                edge = f'id="{start}-{end}" from="{start}" to="{end}"'
                parts.append(f'<edge {edge}><lane id="{start}-{end}_0" {lane}/></edge>\n')
        parts += [f'<junction id="{c}/{r}" x="{x}" y="{y}"/>\n' for (c, r), (x, y) in junctions.items()]
        net = bench.scenario(f"<net>\n{''.join(parts)}</net>", f"{name}.net.xml")
        outlines = bench.scenario(f"<additional>\n{polygons}</additional>", f"{name}.poly.xml")
        return f'net = "{net}"\npolygons = "{outlines}"\n'

    def traffic(self, vehicles: int, seconds: int) -> str:
        """An FCD trace of vehicles that drive straight on, each on a random street."""
        draw, driven_m = random.Random(1), SPEED_MPS * seconds
        steps: list[list[str]] = [[] for _ in range(seconds + 1)]
        for number in range(vehicles):
            is_north, way = draw.choice([False, True]), draw.choice([-1, 1])
            along, across = (self.rows, self.columns) if is_north else (self.columns, self.rows)
            start_m = draw.uniform(driven_m, (along - 1) * self.block_m - driven_m)
            lane_m = draw.randrange(across) * self.block_m + way * LANE_M / 2
            for second, step in enumerate(steps):
                at_m = start_m + way * SPEED_MPS * second
                x, y = (lane_m, at_m) if is_north else (at_m, lane_m)
                step.append(f'<vehicle id="v{number}" x="{x:.2f}" y="{y:.2f}"/>\n')
        body = "".join(
            f'<timestep time="{at}">\n{"".join(step)}</timestep>\n' for at, step in enumerate(steps)
        )
        return f"<fcd-export>\n{body}</fcd-export>"
