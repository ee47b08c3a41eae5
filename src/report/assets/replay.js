// The replay. A packet crosses a city in milliseconds, so it is drawn in slow motion and lingers.

// In seconds of the viewer's time.
const [TRAVEL, LINGER] = [0.7, 2.2];
const MOST_VISIBLE = 120;
const SPEEDS = [0.1, 0.25, 1, 2, 5, 10, 30, 100, 300, 1000, 10000];
// Between frames farther apart, or faster than this, a straight line is not where a vehicle drove.
const [LONGEST_GLIDE_S, FASTEST_MPS] = [4, 100];

// The lines of a packet's way. A broadcast names no receiver, so a line is drawn from it only
// where it was the one transmission that can have brought the packet on.
function legsOf(packet) {
  const broadcasters = new Map();
  for (const hop of packet.hops.filter((it) => !it.toAt)) {
    const known = broadcasters.get(hop.number);
    broadcasters.set(hop.number, known === undefined || known?.from === hop.from ? hop : null);
  }
  const legs = [];
  const arrive = (to, number) => {
    const sender = broadcasters.get(number);
    if (sender) legs.push({ from: sender.at, to, number });
  };
  for (const { at, toAt, number, result } of packet.hops) {
    arrive(at, number - 1);
    if (toAt) legs.push({ from: at, to: toAt, number, isFaint: result === "lost" });
  }
  if (packet.outcome === DELIVERED) arrive(packet.end, packet.hopCount);
  const length = Math.max(1, ...packet.hops.map((hop) => hop.number));
  return { legs, length, isBroadcast: broadcasters.size > 0 };
}

class Replay {
  packets = [];
  selected = null;
  time = 0;

  constructor() {
    this.view = new MapView(byId("replay"), this);
    const speeds = SPEEDS.filter((speed) => speed <= Math.max(run.duration_s / 5, 1));
    this.speed = speeds.findLast((speed) => speed <= Math.max(run.duration_s / 100, 1));
    const option = (speed) => new Option(`${speed}×`, speed, false, speed === this.speed);
    byId("speed").append(...speeds.map(option));
    byId("speed").onchange = ({ target }) => {
      this.speed = Number(target.value);
      this.seek(this.time);
    };
    byId("scrub").max = run.duration_s;
    byId("scrub").oninput = ({ target }) => {
      this.selected = null;
      this.seek(Number(target.value));
    };
    byId("play").onclick = () => (this.isPlaying ? this.pause() : this.play());
    new ResizeObserver(() => this.drawActivity()).observe(byId("scrub"));
  }

  // Stays with the selected packet, if this protocol's sample has it.
  show(packets, protocolIndex) {
    this.story = new Story(protocolIndex);
    const isSame = ({ id, source }) => id === this.selected?.id && source === this.selected.source;
    this.packets = packets;
    this.selected = packets.find(isSame) ?? null;
    const vehicles = this.story.frames.flatMap((frame) => [...frame.values()]);
    const entries = [
      [vehicles.some((it) => it.hasRadio), "vehicle", "#4a5565"],
      [vehicles.some((it) => !it.hasRadio), "without a radio", "#4a5565", "ring"],
      ...this.story.legend,
      [scene.nodes.length > 0, "node", INK, "square"],
      ...OUTCOMES.map((it) => [packets.some(({ outcome }) => outcome === it), it.name, it.colour, "line"]),
    ];
    setLegend("replay-legend", entries.filter(([occurs]) => occurs).map((entry) => entry.slice(1)));
    this.drawActivity();
    this.seek(this.time);
  }

  play() {
    this.selected = null;
    if (this.time >= run.duration_s) this.time = 0;
    this.isPlaying = true;
    byId("play").textContent = "Pause";
    let before;
    const tick = (now) => {
      this.request = requestAnimationFrame(tick);
      this.seek(this.time + Math.min((now - (before ?? now)) / 1e3, 0.25) * this.speed);
      before = now;
      if (this.time >= run.duration_s) this.pause();
    };
    this.request = requestAnimationFrame(tick);
  }

  pause() {
    cancelAnimationFrame(this.request);
    this.isPlaying = false;
    byId("play").textContent = "Play";
    this.seek(this.time);
  }

  select(packet) {
    this.selected = packet;
    // The vehicles go back to where they were when it was sent.
    this.time = packet?.sent ?? this.time;
    this.pause();
  }

  seek(time) {
    this.time = byId("scrub").value = clamp(time, 0, run.duration_s);
    byId("clock").textContent = clockTime(this.time, 1);
    const isVisible = ({ sent, lasted }) =>
      sent <= this.time && this.time < sent + lasted + LINGER * this.speed;
    this.visible = this.packets.filter(isVisible).slice(-MOST_VISIBLE);
    this.view.redraw();
    const panel = byId("inspector");
    // While playing, the list changes slowly, and not at all under the pointer.
    const mustWait = () => performance.now() < this.listedAt + 500 || panel.matches(":hover");
    if (!panel || (this.isPlaying && mustWait())) return;
    this.listedAt = performance.now();
    if (this.selected) showPacket(this.selected, () => this.select(null));
    else listPackets(this.visible, (packet) => this.select(packet));
  }

  // How the packets of each moment fared, behind the slider.
  drawActivity() {
    const [width, height] = [byId("scrub").clientWidth, byId("scrub").clientHeight];
    const context = blankContext(byId("activity"), width, height);
    const count = clamp(Math.floor(Math.min(width / 6, this.packets.length / 8, run.duration_s)), 1, 200);
    const bins = Array.from({ length: count }, () => []);
    for (const { sent, outcome } of this.packets) {
      bins[Math.min(Math.floor((sent / run.duration_s) * count), count - 1)].push(outcome);
    }
    const unit = height / Math.max(...bins.map((bin) => bin.length));
    bins.forEach((bin, index) => {
      let top = height;
      for (const outcome of OUTCOMES) {
        const size = bin.filter((it) => it === outcome).length * unit;
        context.fillStyle = outcome.colour;
        context.fillRect((index * width) / count, (top -= size), width / count - 1, size);
      }
    });
    this.story.mark(context, width);
  }

  draw(context, view) {
    if (this.story.incidents.length) view.drawStreetNames(context, this.story.pixelsTaken(view));
    this.drawVehicles(context, view);
    for (const packet of this.selected ? [] : this.visible) {
      const age = (this.time - packet.sent) / this.speed;
      const left = packet.lasted / this.speed + LINGER - age;
      context.globalAlpha = clamp(left / (LINGER - TRAVEL), 0.1, 0.85);
      this.drawPacket(context, view, packet, age / Math.max(TRAVEL, packet.lasted / this.speed), 1.6);
    }
    context.globalAlpha = 1;
    if (this.selected) this.drawSelected(context, view, this.selected);
    view.drawNodes(context, Math.min(this.time, run.duration_s - 1e-6));
    this.story.draw(context, view, this.time);
  }

  drawVehicles(context, view) {
    const { interval_s, frames } = this.story;
    const index = Math.min(Math.floor(this.time / interval_s), frames.length - 1);
    const share = interval_s > LONGEST_GLIDE_S ? 0 : this.time / interval_s - index;
    const radius = clamp(2.5 * view.scale, 2.2, 7);
    context.lineWidth = 1;
    frames[index]?.forEach(({ at, hasRadio }, vehicle) => {
      const next = frames[index + 1]?.get(vehicle)?.at ?? at;
      const now = between(at, next, distance(at, next) > FASTEST_MPS * interval_s ? 0 : share);
      if (this.story.drawVehicle(context, view.toPixel(now), radius, vehicle, this.time)) return;
      disc(context, view.toPixel(now), radius, hasRadio ? "#4a5565" : "#fff", hasRadio ? null : "#4a5565");
    });
  }

  // `progress` runs from 0 at the source to 1 where the packet ended.
  drawPacket(context, view, packet, progress, width) {
    const { legs, length, isBroadcast } = (packet.way ??= legsOf(packet));
    const { colour } = packet.outcome;
    const [start, end] = [view.toPixel(packet.start), view.toPixel(packet.end)];
    for (const leg of legs) {
      const share = Math.min(progress * length - (leg.number - 1), 1);
      if (share <= 0) continue;
      const [from, to] = [leg.from, between(leg.from, leg.to, share)].map((at) => view.toPixel(at));
      stroke(context, [from, to], colour, leg.isFaint ? 1 : width, leg.isFaint ? [2, 4] : []);
      if (share < 1) disc(context, to, 3, colour);
    }
    context.lineWidth = 1.2;
    for (const hop of isBroadcast ? packet.hops : []) {
      if (!hop.toAt && hop.number - 1 <= progress * length) disc(context, view.toPixel(hop.at), 5.5, null, colour);
    }
    disc(context, start, width + 2.4, colour, "#fff");
    if (progress < 1) return;
    if (packet.outcome === DELIVERED) return disc(context, end, width + 6, null, colour);
    const arm = width + 3;
    for (const side of [-arm, arm]) {
      stroke(context, [[end[0] - arm, end[1] - side], [end[0] + arm, end[1] + side]], colour, width + 0.6);
    }
  }

  drawSelected(context, view, packet) {
    this.drawPacket(context, view, packet, 1, 3);
    const places = new Map([[packet.source, packet.start], ...packet.hops.map((hop) => [hop.from, hop.at])]);
    const labelled = [];
    for (const [name, at] of [[packet.endNode, packet.end], ...places]) {
      const pixel = view.toPixel(at);
      context.lineWidth = 2;
      if (name !== packet.endNode) disc(context, pixel, 3.5, "#fff", packet.outcome.colour);
      if (scene.nodes.some((node) => node.name === name)) continue;
      if (labelled.some((other) => distance(other, pixel) < 28)) continue;
      labelled.push(pixel);
      label(context, name, [pixel[0], pixel[1] - 14], "center");
    }
  }

  // The nearest packet within reach of a pointer. Its ends count before its lines.
  packetAt(pixel, view) {
    let [best, nearest] = [null, 12];
    for (const packet of this.selected ? [this.selected] : this.visible) {
      const { legs } = (packet.way ??= legsOf(packet));
      const toEnds = [packet.start, packet.end].map((at) => distance(pixel, view.toPixel(at)));
      const toHops = packet.hops.map(({ at }) => distance(pixel, view.toPixel(at)) + 3);
      const toLegs = legs.map(({ from, to }) => distanceToLine(pixel, view.toPixel(from), view.toPixel(to)) + 4);
      const away = Math.min(...toEnds, ...toHops, ...toLegs);
      if (away <= nearest) [best, nearest] = [packet, away];
    }
    return best;
  }

  describe(pixel, view) {
    const packet = this.packetAt(pixel, view);
    return packet && `${ends(packet)}\n${describeFate(packet)}`;
  }

  click(pixel, view) {
    const packet = this.packetAt(pixel, view);
    if (packet || this.selected) this.select(packet);
  }
}
