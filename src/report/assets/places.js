// The maps of losses and of coverage. Both count every packet of the run.

const total = (items, amount) => items.reduce((sum, item) => sum + amount(item), 0);

class LossLayer {
  show({ losses, streets, squares }) {
    this.sent = total(streets, ([sent]) => sent) + total(squares.cells, ([, [sent]]) => sent);
    this.spots = losses.cells.map(([[, , outcome], [count, x, y]]) => ({
      outcome: OUTCOMES[outcome],
      count,
      at: inScene([x / count, y / count]),
    }));
    this.spots.sort((a, b) => b.count - a.count);
    this.circles = [];
    const entries = LossLayer.causes(this.spots).map(({ outcome, count }) =>
      [`${outcome.name} ${count.toLocaleString("en")}`, outcome.colour]);
    setLegend("losses-legend", entries.length ? entries : [["no packet was lost", DELIVERED.colour]]);
  }

  static causes(spots) {
    const countOf = (outcome) => total(spots, (spot) => (spot.outcome === outcome ? spot.count : 0));
    return OUTCOMES.map((outcome) => ({ outcome, count: countOf(outcome) })).filter((it) => it.count);
  }

  // Each spot joins a larger one nearby. Areas are shares of all packets, alike for all protocols.
  gather(view) {
    const circles = [];
    for (const spot of this.spots) {
      const pixel = view.toPixel(spot.at);
      const near = circles.find((circle) => distance(circle.pixel, pixel) < 30);
      (near ?? circles[circles.push({ pixel, spots: [] }) - 1]).spots.push(spot);
    }
    for (const circle of circles) {
      circle.count = total(circle.spots, (spot) => spot.count);
      circle.radius = clamp(75 * Math.sqrt(circle.count / this.sent), 4, 30);
    }
    return circles.sort((a, b) => b.count - a.count);
  }

  draw(context, view) {
    view.drawStreetNames(context);
    this.circles = this.gather(view);
    for (const { pixel, radius, count, spots } of this.circles) {
      let angle = -Math.PI / 2;
      for (const cause of LossLayer.causes(spots)) {
        context.beginPath();
        context.moveTo(...pixel);
        context.arc(...pixel, radius, angle, (angle += (2 * Math.PI * cause.count) / count));
        context.fillStyle = cause.outcome.colour;
        context.fill();
      }
      context.lineWidth = 1;
      disc(context, pixel, radius, null, "#fff");
    }
    view.drawNodes(context);
    const nodes = scene.nodes.map((node) => view.toPixel(node.at));
    for (const { pixel, radius, count } of this.circles) {
      const text = count.toLocaleString("en");
      if (radius < Math.max(8, context.measureText(text).width / 2 + 3)) continue;
      const isOnNode = nodes.some((node) => distance(node, pixel) < 10);
      label(context, text, [pixel[0], pixel[1] + (isOnNode ? 15 : 0)], "center");
    }
  }

  describe(pixel) {
    const circle = this.circles.findLast((it) => distance(it.pixel, pixel) < it.radius + 4);
    const line = ({ outcome, count }) => `${outcome.name}: ${counted(count, "packet")}`;
    return circle && LossLayer.causes(circle.spots).map(line).join("\n");
  }
}

const CLASSES = places.classes.map(([least, name, colour]) => ({ least, name, colour }));
const MEASURES = {
  "on time": ["onTime", `arrived within ${places.deadline_s} s`],
  delivered: ["delivered", "arrived"],
  reachable: ["reachable", "had a radio path to their destination"],
};
if (places.deadline_s === null) delete MEASURES["on time"];

const tallyOf = ([sent, reachable, delivered, onTime, delaySum]) =>
  ({ sent, reachable, delivered, onTime, delaySum });

class CoverageLayer {
  measure = Object.keys(MEASURES)[0];

  show(protocol = this.protocol) {
    this.protocol = protocol;
    this.side = protocol.squares.cell_m;
    this.streets = STREETS.map((street, index) => ({ ...street, ...tallyOf(protocol.streets[index]) }))
      .filter(({ sent }) => sent > 0);
    this.squares = protocol.squares.cells.map(([[column, row], tally]) => ({
      centre: inScene([column, row].map((index) => (index + 0.5) * this.side * 10)),
      ...tallyOf(tally),
    }));
    const shape = this.streets.length ? "line" : "square";
    const entries = CLASSES.map(({ name, colour }) => [name, colour, shape]);
    if ([...this.streets, ...this.squares].some(({ sent }) => sent < places.few)) {
      const [words, mark] = this.streets.length ? ["thin", "line thin"] : ["small", "square small"];
      entries.push([`${words}: under ${places.few} packets`, INK, mark]);
    }
    const units = scene.nodes.filter((node) => node.velocity_mps.every((speed) => speed === 0));
    const hasExisting = units.some((unit) => unit.isExisting);
    if (units.some((unit) => !unit.isExisting)) entries.push([hasExisting ? "new unit" : "unit", INK, "square"]);
    if (hasExisting) entries.push(["existing unit", INK, "hollow"]);
    setLegend("coverage-legend", entries);
    const [from, squares] = this.streets.length
      ? ["stretch of street", this.squares.length ? " Squares hold what units sent, or vehicles off the streets." : ""]
      : [`${this.side} m square`, ""];
    byId("coverage-caption").textContent = `Of the packets sent from each ${from} with ${protocol.name}, ` +
      `the share that ${MEASURES[this.measure][1]}. Where there is no colour, nothing was sent, so nothing is known.${squares}`;
  }

  classOf(tally) {
    return CLASSES.findIndex(({ least }) => tally[MEASURES[this.measure][0]] / tally.sent >= least);
  }

  draw(context, view) {
    context.globalAlpha = 0.85;
    for (const square of this.squares) {
      const [x, y] = view.toPixel(square.centre);
      const side = Math.max(this.side * view.scale - 1, 4) * (square.sent < places.few ? 0.5 : 1);
      context.fillStyle = CLASSES[this.classOf(square)].colour;
      context.fillRect(x - side / 2, y - side / 2, side, side);
    }
    context.globalAlpha = 1;
    // Poor coverage lies on top, and is wider, so that it shows in greyscale too.
    const width = clamp(10 * view.scale, 2.4, 9);
    const isFew = (street) => street.sent < places.few;
    const order = (street) => this.classOf(street) - (isFew(street) ? CLASSES.length : 0);
    for (const street of [...this.streets].sort((a, b) => order(a) - order(b))) {
      const rank = this.classOf(street);
      const pixels = isFew(street) ? width * 0.35 : width * (rank ? 1.3 : 0.9);
      stroke(context, street.line.map((at) => view.toPixel(at)), CLASSES[rank].colour, pixels);
    }
    view.drawStreetNames(context);
    view.drawNodes(context);
  }

  describe(pixel, view) {
    const reach = Math.max((this.side * view.scale) / 2, 2);
    const holds = ({ centre }) => view.toPixel(centre).every((it, axis) => Math.abs(it - pixel[axis]) <= reach);
    let [found, nearest] = [this.squares.find(holds), 8];
    for (const street of this.streets) {
      const line = street.line.map((at) => view.toPixel(at));
      const away = Math.min(...line.slice(1).map((to, index) => distanceToLine(pixel, line[index], to)));
      if (away < nearest) [found, nearest] = [street, away];
    }
    if (!found) return null;
    const counts = Object.entries(MEASURES).map(([name, [key]]) => `${found[key].toLocaleString("en")} ${name}`);
    const delay = found.delaySum > 0 && `mean delay ${(found.delaySum / found.delivered / 1e3).toFixed(1)} ms`;
    return [found.name, `${counted(found.sent, "packet")} sent`, ...counts, delay].filter(Boolean).join("\n");
  }
}

// Puts the maps of coverage and of losses on the page, and gives what shows a protocol on them.
function startPlaces() {
  const [losses, coverage] = [new LossLayer(), new CoverageLayer()];
  const views = [new MapView(byId("coverage"), coverage), new MapView(byId("losses"), losses)];
  const show = (index) => {
    [losses, coverage].forEach((layer) => layer.show(places.protocols[index]));
    byId("losses-protocol").textContent = places.protocols[index].name;
    views.forEach((view) => view.redraw());
  };
  show(places.first_shown);
  byId("measures").append(...Object.keys(MEASURES).map((name) => element("button", {}, name)));
  offerChoice(byId("measures"), 0, (index) => {
    coverage.measure = Object.keys(MEASURES)[index];
    coverage.show();
    views[0].redraw();
  });
  return show;
}
