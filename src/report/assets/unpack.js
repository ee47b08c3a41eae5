// The page's data, and what src/output/sample/ packed in it. Places become metres from a point in
// the scene, because a canvas has too few digits for raw UTM coordinates.

const { run, sample, places } = JSON.parse(document.getElementById("data").textContent);
const OUTCOMES = places.outcomes.map(([name, colour]) => ({ name, colour }));
const [DELIVERED, IN_FLIGHT] = OUTCOMES;
const inScene = (place) => place.map((decimetres, axis) => ZERO[axis] + decimetres / 10);

class Unpacker {
  constructor(text) {
    this.bytes = atob(text);
    this.next = 0;
  }

  // Multiplies, since shifts would cut a number to 32 bits.
  integer() {
    let value = 0;
    for (let weight = 1, byte = 128; byte >= 128; weight *= 128) {
      byte = this.bytes.charCodeAt(this.next++);
      value += (byte % 128) * weight;
    }
    return value % 2 ? -(value + 1) / 2 : value / 2;
  }

  offset([x, y]) {
    return [x + this.integer() / 10, y + this.integer() / 10];
  }

  list(readItem) {
    return Array.from({ length: this.integer() }, readItem);
  }

  rest(readItem) {
    const items = [];
    while (this.next < this.bytes.length) items.push(readItem());
    return items;
  }
}

const nodeAt = ({ at, velocity_mps: [east, north] }, time) =>
  [at[0] + east * time, at[1] + north * time];

function boundsOf(places) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of places) {
    box[0] = Math.min(box[0], x);
    box[1] = Math.min(box[1], y);
    box[2] = Math.max(box[2], x);
    box[3] = Math.max(box[3], y);
  }
  return box;
}

function unpackShapes({ packed }, zero) {
  const source = new Unpacker(packed);
  let last = zero;
  return source.rest(() => source.list(() => source.list(() => (last = source.offset(last)))));
}
