// Unpacks a run's traffic and packets, and makes its scene.

// Each frame maps a vehicle's index to the vehicle.
function unpackFrames(zero, traffic = sample.traffic) {
  const source = new Unpacker(traffic.packed);
  let frame = new Map();
  return source.rest(() => {
    let index = 0;
    const vehicles = source.list(() => {
      const code = source.integer();
      index += Math.floor(code / 2);
      return [index, { hasRadio: code % 2 === 1, at: source.offset(frame.get(index)?.at ?? zero) }];
    });
    return (frame = new Map(vehicles));
  });
}

function unpackPackets({ packed, words }) {
  const source = new Unpacker(packed);
  const word = () => words[source.integer()];
  const seconds = () => source.integer() / 1e6;
  const readHop = (start) => {
    const hop = { after: seconds(), number: source.integer(), at: source.offset(start) };
    Object.assign(hop, { from: word(), mode: word(), result: word(), to: word() });
    if (hop.to !== undefined) hop.toAt = source.offset(start);
    return hop;
  };
  return source.rest(() => {
    const packet = { id: source.integer(), sent: seconds(), start: source.offset(ZERO) };
    return Object.assign(packet, {
      source: word(),
      destination: word(),
      endNode: word(),
      outcome: OUTCOMES[source.integer()],
      reachable: source.integer() === 1,
      lasted: seconds(),
      end: source.offset(packet.start),
      hopCount: source.integer(),
      transmissions: source.integer(),
      hops: source.list(() => readHop(packet.start)),
    });
  });
}

function unpackScene(zero) {
  const nodes = sample.traffic.nodes.map((node) => ({
    ...node,
    at: node.place.map((decimetres, axis) => zero[axis] + decimetres / 10),
  }));
  const [roads, frames] = [unpackShapes(sample.map.roads, zero), unpackFrames(zero)];
  // The view opens on where things happen, which may be a small part of the roads.
  const visited = nodes.flatMap((node) =>
    [node.start_s, node.stop_s].map((time) => nodeAt(node, Math.min(time, run.duration_s))));
  frames.forEach((frame) => frame.forEach((vehicle) => visited.push(vehicle.at)));
  const shown = visited.length > 1 ? visited : visited.concat(roads.flat(2));
  return { nodes, roads, frames, bounds: shown.length ? boundsOf(shown) : [0, 0, 0, 0] };
}

// Where the simulation's (0, 0) lies: any place in the scene will do as the page's own origin.
const ZERO = (() => {
  const traffic = new Unpacker(sample.traffic.packed);
  while (traffic.next < traffic.bytes.length) {
    if (traffic.integer() === 0) continue;
    traffic.integer();
    return traffic.offset([0, 0]).map((metres) => -metres);
  }
  return (sample.traffic.nodes[0]?.place ?? [0, 0]).map((decimetres) => -decimetres / 10);
})();
const scene = { ...unpackScene(ZERO), buildings: unpackShapes(sample.map.buildings, ZERO) };
