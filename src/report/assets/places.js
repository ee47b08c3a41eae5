// The maps of losses and of coverage. Both count every packet of the run.

const total = (items, amount) => items.reduce((sum, item) => sum + amount(item), 0);

class LossLayer {
  show({ losses, coverage }) {
    this.sent = total(coverage.cells, (cell) => cell[3]);
    this.spots = losses.cells.map(([, , outcome, count, x, y]) => ({
      outcome: OUTCOMES[outcome],
      count,
      at: [x, y].map((sum, axis) => ZERO[axis] + sum / count / 10),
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

// From ColorBrewer's RdYlBu, which colour-blind readers can tell apart.
const COVERAGE_CLASSES = [
  ["under 25%", 0.25, "#d73027"],
  ["25–50%", 0.5, "#fc8d59"],
  ["50–75%", 0.75, "#fed976"],
  ["75–95%", 0.95, "#91bfdb"],
  ["95% or more", Infinity, "#4575b4"],
];

class CoverageLayer {
  measure = "reachable";

  show(coverage = this.coverage) {
    this.coverage = coverage;
    this.side = coverage.cell_m;
    this.cells = coverage.cells.map(([column, row, , sent, reachable, delivered]) => ({
      centre: [column, row].map((index, axis) => ZERO[axis] + (index + 0.5) * this.side),
      sent,
      reachable,
      delivered,
    }));
    setLegend("coverage-legend", COVERAGE_CLASSES.map(([text, , colour]) => [text, colour, "square"]));
    const what = this.measure === "reachable" ? "had a radio path to their destination" : "arrived";
    byId("coverage-caption").textContent =
      `Of the packets sent from each ${this.side} m square, the share that ${what}. Where there is no square, nothing was sent.`;
  }

  draw(context, view) {
    const side = Math.max(this.side * view.scale - 1, 3);
    context.globalAlpha = 0.8;
    for (const cell of this.cells) {
      const [x, y] = view.toPixel(cell.centre);
      context.fillStyle = COVERAGE_CLASSES.find(([, below]) => cell[this.measure] / cell.sent < below)[2];
      context.fillRect(x - side / 2, y - side / 2, side, side);
    }
    context.globalAlpha = 1;
    view.drawNodes(context);
  }

  describe(pixel, view) {
    const reach = Math.max((this.side * view.scale) / 2, 2);
    const holds = ({ centre }) => view.toPixel(centre).every((it, axis) => Math.abs(it - pixel[axis]) <= reach);
    const cell = this.cells.find(holds);
    return cell && `${counted(cell.sent, "packet")} sent\n${cell.reachable} reachable\n${cell.delivered} delivered`;
  }
}
