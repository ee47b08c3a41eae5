// Incidents, and warned and rerouted vehicles, in the replay, and the traffic that they gave one protocol.

// No protocol, outcome or class of coverage has this hue.
const WARNED = "#c6f000";

class Story {
  // `index` is the protocol's. A run without incidents or reactions has only its one traffic.
  constructor(index) {
    const { incidents = [], warned = [], rerouted = [], traffic } = sample.incidents?.[index] ?? {};
    this.incidents = incidents;
    this.warnedAt = new Map(warned);
    this.reroutedAt = new Map(rerouted);
    this.interval_s = (traffic ?? sample.traffic).interval_s;
    this.frames = traffic ? unpackFrames(ZERO, traffic) : scene.frames;
  }

  get legend() {
    return [
      [this.warnedAt.size > 0, "warned", WARNED, "dot rimmed"],
      [this.reroutedAt.size > 0, "rerouted", WARNED, "diamond"],
      [this.incidents.length > 0, "incident", INK, "ring bold"],
    ];
  }

  under(time) {
    return this.incidents.filter(({ start_s, end_s }) => start_s <= time && time < end_s);
  }

  // Gives false, and draws nothing, for a vehicle that is neither rerouted nor warned.
  drawVehicle(context, [x, y], radius, vehicle, time) {
    if (this.reroutedAt.get(vehicle) <= time) {
      const arm = radius + 4;
      const corners = [[x - arm, y], [x, y - arm], [x + arm, y], [x, y + arm], [x - arm, y]];
      disc(context, [x, y], arm * 0.7, WARNED);
      stroke(context, corners, INK, 2.5);
      context.lineWidth = 1;
      return true;
    }
    const isWarned = this.warnedAt.get(vehicle) <= time;
    if (isWarned) disc(context, [x, y], radius + 1, WARNED, INK);
    return isWarned;
  }

  // By the rings and the labels that `draw` makes.
  pixelsTaken(view) {
    return this.incidents.map(({ place }) => view.toPixel(inScene(place))).flatMap(([x, y]) =>
      [[x, y], ...Array.from({ length: 15 }, (_, step) => [x + (step - 7) * 12, y + 24])]);
  }

  draw(context, view, time) {
    for (const { place, vehicle, start_s, end_s } of this.under(time)) {
      const [x, y] = view.toPixel(inScene(place));
      context.lineWidth = 2;
      disc(context, [x, y], 13, null, INK);
      const text = `${vehicle} stopped, ${clockTime(start_s, 0)} to ${clockTime(end_s, 0)}`;
      const half = context.measureText(text).width / 2 + 4;
      if (x > 0 && x < view.width) label(context, text, [clamp(x, half, view.width - half), y + 24], "center");
    }
  }

  // A band along the top of the timeline for each incident.
  mark(context, width) {
    context.fillStyle = INK;
    for (const { start_s, end_s } of this.incidents) {
      context.fillRect((start_s / run.duration_s) * width, 0, ((end_s - start_s) / run.duration_s) * width, 3);
    }
  }
}
