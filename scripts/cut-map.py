#!/usr/bin/env python3
"""Cut an OpenStreetMap file down to what roadcast reads: roads and buildings.

Usage: cut-map.py INPUT OUTPUT.osm.pbf   (needs the PyPI package `osmium`)
"""

import argparse
from pathlib import Path

import osmium
from osmium.osm import Node, Relation, Way

CAR_FREE = {
    "footway",
    "path",
    "cycleway",
    "steps",
    "pedestrian",
    "platform",
    "corridor",
    "elevator",
}


def is_wanted(item: Way | Relation) -> bool:
    """Whether this is a road, a turn restriction or a building."""
    is_road = item.tags.get("highway") not in {None, *CAR_FREE}
    return is_road or "building" in item.tags or item.tags.get("type") == "restriction"


def cut(source: Path, target: Path) -> None:
    """Write the wanted objects and their parts, without the names of their editors."""
    ways: set[int] = set()
    nodes: set[int] = set()
    for item in osmium.FileProcessor(source, osmium.osm.RELATION):
        if isinstance(item, Relation) and is_wanted(item):
            ways.update(member.ref for member in item.members if member.type == "w")
    for item in osmium.FileProcessor(source, osmium.osm.WAY):
        if isinstance(item, Way) and (item.id in ways or is_wanted(item)):
            ways.add(item.id)
            nodes.update(node.ref for node in item.nodes)

    everything = osmium.FileProcessor(source)
    output = osmium.io.File(str(target), "pbf,add_metadata=false")
    with osmium.SimpleWriter(output, header=everything.header, overwrite=True) as writer:
        for item in everything:
            if (
                (isinstance(item, Node) and item.id in nodes)
                or (isinstance(item, Way) and item.id in ways)
                or (isinstance(item, Relation) and is_wanted(item))
            ):
                writer.add(item)


def main() -> None:
    """Run from the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("target", type=Path)
    arguments = parser.parse_args()
    cut(arguments.source, arguments.target)


if __name__ == "__main__":
    main()
