// A placement's scene: the map and the units, without traffic.

const ZERO = (run.units[0]?.[1] ?? [0, 0]).map((decimetres) => -decimetres / 10);
const scene = (() => {
  const nodes = run.units.map(([name, place, isNew]) =>
    ({ name, at: inScene(place), velocity_mps: [0, 0], isExisting: !isNew }));
  const [{ streets, squares }] = places.protocols;
  const lines = places.streets.map(({ shape }) => shape.map(inScene));
  const corners = squares.cells.map(([cell]) => inScene(cell.slice(0, 2).map((index) => (index + 0.5) * squares.cell_m * 10)));
  const driven = lines.filter((_, index) => streets[index][0] > 0).flat();
  const roads = unpackShapes(sample.map.roads, ZERO);
  return {
    nodes,
    roads: roads.length ? roads : lines.map((line) => [line]),
    buildings: unpackShapes(sample.map.buildings, ZERO),
    bounds: boundsOf([...nodes.map(({ at }) => at), ...driven, ...corners]),
  };
})();
