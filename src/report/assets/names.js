// The names of the main streets, each beside a straight part of its street.

const STREETS = places.streets.map(({ name, shape }) => ({ name, line: shape.map(inScene) }));
const LONGEST_NAME = 40;
// In pixels: from a street to the middle of its name, and the room that each name has to itself.
const [SIGN_OFFSET, SIGN_CLEARANCE, AREA_PER_SIGN] = [10, 14, 19000];

const MAIN_STREETS = places.main_names.map((name) => {
  const legs = STREETS.filter((street) => street.name === name)
    .flatMap(({ line }) => line.slice(1).map((to, index) => [line[index], to]));
  const letters = [...name];
  return { text: letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME).join("")}…` : name, legs };
});

// Places along a street that is in view, about every 8 pixels, those nearest to its middle first.
function pixelsAlong(legs, view, isInView) {
  const pixels = legs.flatMap((leg) => {
    const [from, to] = leg.map((at) => view.toPixel(at));
    const count = Math.min(Math.ceil(distance(from, to) / 8), 200);
    return Array.from({ length: count }, (_, index) => between(from, to, (index + 0.5) / count));
  }).filter(isInView);
  const middle = [0, 1].map((axis) => total(pixels, (pixel) => pixel[axis]) / pixels.length);
  return pixels.sort((a, b) => distance(a, middle) - distance(b, middle));
}

// The direction of the street at `centre`, if it runs about straight for `reach` to either side.
function directionAt(centre, pixels, reach) {
  const ends = pixels.filter((pixel) => Math.abs(distance(pixel, centre) - reach) < 5);
  for (const from of ends) {
    const to = ends.find((other) => distance(between(from, other, 0.5), centre) < 4);
    if (to) return Math.atan((to[1] - from[1]) / (to[0] - from[0]));
  }
  return null;
}

function placeSigns(context, view, reserved) {
  const isInView = ([x, y]) => x > 8 && y > 8 && x < view.width - 8 && y < view.height - 26;
  // Nodes and their own names come first.
  const taken = scene.nodes.map((node) => view.toPixel(node.at))
    .flatMap(([x, y]) => [[x, y], [x - 14, y - 15], [x, y - 15], [x + 14, y - 15]]).concat(reserved);
  const isFree = (pixel) => isInView(pixel) && taken.every((other) => distance(other, pixel) > SIGN_CLEARANCE);
  const signs = [];
  for (const { text, legs } of MAIN_STREETS) {
    if (signs.length >= (view.width * view.height) / AREA_PER_SIGN) break;
    const [pixels, half] = [pixelsAlong(legs, view, isInView), context.measureText(text).width / 2];
    const stride = Math.ceil(pixels.length / 40);
    search: for (const centre of pixels.filter((_, index) => index % stride === 0)) {
      const angle = directionAt(centre, pixels, Math.max(half * 0.55, 12));
      for (const side of angle === null ? [] : [SIGN_OFFSET, -SIGN_OFFSET]) {
        const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
        const at = [centre[0] + sin * side, centre[1] - cos * side];
        const steps = Math.ceil(half / 6);
        const covered = Array.from({ length: 2 * steps + 1 }, (_, step) => (step / steps - 1) * half)
          .map((along) => [at[0] + cos * along, at[1] + sin * along]);
        if (!covered.every(isFree)) continue;
        taken.push(...covered);
        signs.push({ text, at, angle });
        break search;
      }
    }
  }
  return signs;
}

function drawSigns(context, signs) {
  for (const { text, at, angle } of signs) {
    context.save();
    context.translate(...at);
    context.rotate(angle);
    context.font = context.font.replace("600 ", "");
    label(context, text, [0, 0], "center");
    context.restore();
  }
}
