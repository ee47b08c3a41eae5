// Incidents and warned vehicles in the replay, and the traffic that they gave one protocol.

const [WARNED, STOPPED] = ["#e69f00", "#c1121f"];

class Story {
  // `index` is the protocol's. A run without incidents or reactions has only its one traffic.
  constructor(index) {
    const { incidents = [], warned = [], traffic } = sample.incidents?.[index] ?? {};
    this.incidents = incidents;
    this.warnedAt = new Map(warned);
    this.interval_s = (traffic ?? sample.traffic).interval_s;
    this.frames = traffic ? unpackFrames(ZERO, traffic) : scene.frames;
  }

  get legend() {
    return [
      [this.warnedAt.size > 0, "warned", WARNED],
      [this.incidents.length > 0, "stopped by an incident", STOPPED],
    ];
  }

  under(time) {
    return this.incidents.filter(({ start_s, end_s }) => start_s <= time && time < end_s);
  }

  // Nothing for a vehicle that is neither stopped nor warned.
  colourOf(vehicle, time) {
    if (this.under(time).some((it) => it.vehicle_index === vehicle)) return STOPPED;
    return this.warnedAt.get(vehicle) <= time ? WARNED : null;
  }

  draw(context, view, time) {
    for (const { place, vehicle, start_s, end_s } of this.under(time)) {
      const [x, y] = view.toPixel(place.map((decimetres, axis) => ZERO[axis] + decimetres / 10));
      context.lineWidth = 2;
      disc(context, [x, y], 13, null, STOPPED);
      label(context, `${vehicle} stopped, ${clockTime(start_s, 0)} to ${clockTime(end_s, 0)}`, [x + 18, y]);
    }
  }

  // A band along the top of the timeline for each incident.
  mark(context, width) {
    context.fillStyle = STOPPED;
    for (const { start_s, end_s } of this.incidents) {
      context.fillRect((start_s / run.duration_s) * width, 0, ((end_s - start_s) / run.duration_s) * width, 3);
    }
  }
}
