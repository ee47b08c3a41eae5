// A map that can be moved and zoomed, and the small parts that all views share.

const INK = "#1c2430";
const VIEWS = [];
const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const between = (from, to, share) => from.map((value, axis) => value + (to[axis] - value) * share);
const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const counted = (count, what) => `${count.toLocaleString("en")} ${what}${count === 1 ? "" : "s"}`;

function distanceToLine(point, from, to) {
  const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
  const along = ((point[0] - from[0]) * dx + (point[1] - from[1]) * dy) / (dx * dx + dy * dy || 1);
  return distance(point, between(from, to, clamp(along, 0, 1)));
}

// Children that are strings become text, never markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function swatch(colour, shape = "dot") {
  const made = element("i", { className: shape });
  made.style.color = colour;
  return made;
}

function setLegend(id, entries) {
  const item = ([text, colour, shape]) => element("li", {}, swatch(colour, shape), text);
  byId(id).replaceChildren(...entries.map(item));
}

// Makes the buttons in `group` a choice of one, and chooses one.
function offerChoice(group, chosen, onChoice) {
  const buttons = [...group.children];
  const choose = (index) => {
    buttons.forEach((button, other) => button.setAttribute("aria-pressed", other === index));
    onChoice(index);
  };
  buttons.forEach((button, index) => button.addEventListener("click", () => choose(index)));
  choose(chosen);
}

// Gives an empty canvas that is sharp on this screen and draws in CSS pixels.
function blankContext(canvas, width, height) {
  const sharpness = document.body.classList.contains("printing") ? 3 : devicePixelRatio;
  [canvas.width, canvas.height] = [width, height].map((size) => Math.max(1, size * sharpness));
  const context = canvas.getContext("2d");
  context.scale(sharpness, sharpness);
  context.lineCap = context.lineJoin = "round";
  context.font = `600 11px ${getComputedStyle(document.body).fontFamily}`;
  context.textBaseline = "middle";
  return context;
}

function disc(context, [x, y], radius, fill, rim) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  if (fill) {
    context.fillStyle = fill;
    context.fill();
  }
  if (rim) {
    context.strokeStyle = rim;
    context.stroke();
  }
}

function stroke(context, points, colour, width, dashes = []) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  context.setLineDash(dashes);
  context.beginPath();
  points.forEach((point) => context.lineTo(...point));
  context.stroke();
  context.setLineDash([]);
}

function label(context, text, [x, y], textAlign = "left") {
  Object.assign(context, { textAlign, lineWidth: 3, strokeStyle: "#fff", fillStyle: INK });
  context.strokeText(text, x, y);
  context.fillText(text, x, y);
}

function outlined(lines) {
  const path = new Path2D();
  for (const line of lines) line.forEach((at, index) => (index ? path.lineTo(...at) : path.moveTo(...at)));
  return { path, box: boundsOf(lines.flat()) };
}

const [ROADS, BUILDINGS] = [scene.roads, scene.buildings].map((shapes) => shapes.map(outlined));

class MapView {
  // `layer` has draw(context, view), and may have describe(pixel, view) and click(pixel, view).
  constructor(holder, layer) {
    Object.assign(this, { holder, layer, canvas: holder.querySelector("canvas") });
    this.ground = element("canvas");
    this.tip = element("div", { className: "tip", hidden: true });
    const button = (text, title, onclick) => element("button", { title, onclick }, text);
    const zoom = (factor) => () => this.zoom(factor, [this.width / 2, this.height / 2]);
    const buttons = [button("+", "Zoom in", zoom(1.6)), button("−", "Zoom out", zoom(1 / 1.6))];
    buttons.push(button("Fit", "Show everything", () => this.fit()));
    holder.append(element("div", { className: "zoom" }, ...buttons), this.tip);
    if (sample.map.from_openstreetmap) {
      holder.append(element("small", { className: "credit" }, "© OpenStreetMap contributors"));
    }
    this.canvas.tabIndex = 0;
    this.listen();
    this.fit();
    new ResizeObserver(() => this.resize()).observe(holder);
    VIEWS.push(this);
  }

  resize() {
    if (this.isFitted) this.fit();
    else this.move(this.centre);
  }

  get width() {
    return this.holder.clientWidth;
  }

  get height() {
    return this.holder.clientHeight;
  }

  toPixel([x, y]) {
    return [this.shift[0] + x * this.scale, this.shift[1] - y * this.scale];
  }

  fit() {
    const [west, south, east, north] = scene.bounds;
    const room = (pixels, metres) => Math.max(pixels - 44, 1) / Math.max(metres, 20);
    this.scale = Math.min(room(this.width, east - west), room(this.height, north - south));
    this.fittedScale = this.scale;
    this.move([(west + east) / 2, (south + north) / 2]);
    this.isFitted = true;
  }

  zoom(factor, [x, y]) {
    const fixed = [(x - this.shift[0]) / this.scale, (this.shift[1] - y) / this.scale];
    const before = this.scale;
    this.scale = clamp(before * factor, this.fittedScale / 16, 50);
    this.move(between(fixed, this.centre, before / this.scale));
  }

  pan(right, down) {
    this.move([this.centre[0] - right / this.scale, this.centre[1] + down / this.scale]);
  }

  move(centre) {
    const shift = [this.width / 2 - centre[0] * this.scale, this.height / 2 + centre[1] * this.scale];
    Object.assign(this, { centre, shift, isFitted: false, hasMoved: true });
    this.redraw();
  }

  listen() {
    const { canvas } = this;
    const pixel = (event) => [event.offsetX, event.offsetY];
    let drag = null;
    canvas.onpointerdown = (event) => {
      drag = { last: pixel(event), isClick: true };
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      const at = pixel(event);
      if (!drag) return this.showTip(at);
      if (drag.isClick && distance(at, drag.last) < 5) return;
      this.pan(at[0] - drag.last[0], at[1] - drag.last[1]);
      drag = { last: at, isClick: false };
    };
    canvas.onpointerup = (event) => {
      if (drag?.isClick) this.layer.click?.(pixel(event), this);
      drag = null;
    };
    canvas.onpointercancel = () => (drag = null);
    canvas.onpointerleave = () => (this.tip.hidden = true);
    // The wheel scrolls the page until the reader has clicked the map.
    const onWheel = (event) => {
      if (!event.ctrlKey && document.activeElement !== canvas) return;
      event.preventDefault();
      this.zoom(Math.exp(-clamp(event.deltaY, -100, 100) / 300), pixel(event));
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
    canvas.onkeydown = (event) => {
      const way = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
      if (!way[event.key]) return;
      event.preventDefault();
      this.pan(...way[event.key]);
    };
  }

  showTip([x, y]) {
    const text = this.layer.describe?.([x, y], this);
    Object.assign(this.tip, { hidden: !text, textContent: text ?? "" });
    this.canvas.classList.toggle("pointing", Boolean(text && this.layer.click));
    this.tip.style.left = `${clamp(x + 14, 0, this.width - this.tip.offsetWidth)}px`;
    this.tip.style.top = `${clamp(y + 14, 0, this.height - this.tip.offsetHeight)}px`;
  }

  redraw() {
    this.request ??= requestAnimationFrame(() => {
      this.request = null;
      this.draw();
    });
  }

  draw() {
    if (this.hasMoved) {
      this.drawGround();
      Object.assign(this, { hasMoved: false, nameSigns: null });
    }
    const context = blankContext(this.canvas, this.width, this.height);
    context.drawImage(this.ground, 0, 0, this.width, this.height);
    this.layer.draw(context, this);
    this.drawScale(context);
  }

  // No name comes near the pixels in `reserved`.
  drawStreetNames(context, reserved = []) {
    drawSigns(context, (this.nameSigns ??= placeSigns(context, this, reserved)));
  }

  drawGround() {
    const { width, height, scale } = this;
    const context = blankContext(this.ground, width, height);
    const isInView = ({ box }) => {
      const [[left, bottom], [right, top]] = [this.toPixel(box), this.toPixel(box.slice(2))];
      return right > -50 && left < width + 50 && bottom > -50 && top < height + 50;
    };
    context.transform(scale, 0, 0, -scale, ...this.shift);
    context.fillStyle = "#e3e4e2";
    BUILDINGS.filter(isInView).forEach(({ path }) => context.fill(path, "evenodd"));
    const [roads, roadPixels] = [ROADS.filter(isInView), Math.max(7 * scale, 0.8)];
    const casing = ["#aeb4bd", roadPixels + (roadPixels > 2 ? 1.4 : 0)];
    for (const [colour, pixels] of roadPixels > 2 ? [casing, ["#fff", roadPixels]] : [casing]) {
      Object.assign(context, { strokeStyle: colour, lineWidth: pixels / scale });
      roads.forEach(({ path }) => context.stroke(path));
    }
  }

  // The scenario's own nodes: those that exist at `time`, or without it those that stand still.
  drawNodes(context, time) {
    const isShown = (node) => time === undefined
      ? node.velocity_mps.every((speed) => speed === 0)
      : node.start_s <= time && time < node.stop_s;
    const labelled = [];
    for (const node of scene.nodes.filter(isShown)) {
      const [x, y] = this.toPixel(nodeAt(node, time ?? 0));
      if (x < 0 || y < 0 || x > this.width || y > this.height) continue;
      const [fillStyle, strokeStyle] = node.isExisting ? ["#fff", INK] : [INK, "#fff"];
      Object.assign(context, { fillStyle, strokeStyle, lineWidth: 3 });
      context.strokeRect(x - 5, y - 5, 10, 10);
      context.fillRect(x - 5, y - 5, 10, 10);
      const half = context.measureText(node.name).width / 2 + 3;
      const middle = clamp(x, half, this.width - half);
      const overlaps = (other) => Math.abs(other.middle - middle) < other.half + half && Math.abs(other.y - y) < 22;
      if (labelled.some(overlaps)) continue;
      labelled.push({ name: node.name, middle, y, half });
    }
    labelled.forEach(({ name, middle, y }) => label(context, name, [middle, y - 15], "center"));
  }

  drawScale(context) {
    const power = 10 ** Math.floor(Math.log10(110 / this.scale));
    const metres = power * [5, 2, 1].find((digit) => digit * power * this.scale <= 110.001);
    const [end, y] = [12 + metres * this.scale, this.height - 12];
    stroke(context, [[12, y - 4], [12, y], [end, y], [end, y - 4]], INK, 1.2);
    label(context, metres < 1000 ? `${metres} m` : `${metres / 1000} km`, [17, y - 9]);
  }
}

// A browser prints a canvas as it finds it, so the maps take their size on paper beforehand.
for (const event of ["beforeprint", "afterprint"]) {
  addEventListener(event, () => {
    document.body.classList.toggle("printing", event === "beforeprint");
    for (const view of VIEWS) {
      view.resize();
      view.draw();
    }
  });
}
