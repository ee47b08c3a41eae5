// The panel beside the replay: the packets on the map, or the hops of one.

const clockTime = (seconds, decimals) => `${(run.begin_s + seconds).toFixed(decimals)} s`;
const milliseconds = (seconds) => (seconds * 1e3).toFixed(seconds < 0.1 ? 2 : 0);
const ends = (packet) => `${packet.source} → ${packet.destination}`;

function listPackets(packets, onPick) {
  const item = (packet) => element(
    "button",
    { onclick: () => onPick(packet) },
    swatch(packet.outcome.colour),
    element("span", {}, ends(packet)),
    element("small", {}, packet.outcome === DELIVERED ? counted(packet.hopCount, "hop") : packet.outcome.name),
  );
  const hint = packets.length
    ? "Click one, here or on the map, to see its hops."
    : "There is no packet on the map now. Play, or drag the timeline.";
  byId("inspector").replaceChildren(
    element("h3", {}, "Latest packets"),
    element("p", { className: "caption" }, hint),
    element("div", { className: "packets" }, ...packets.slice(-40).reverse().map(item)),
  );
}

function hopTable(hops) {
  const row = (tag, texts) => element("tr", {}, ...texts.map((text) => element(tag, {}, text)));
  const rows = hops.map((hop) => {
    const made = row("td", [hop.number, milliseconds(hop.after), `${hop.from} → ${hop.to ?? "all"}`, hop.mode, hop.result]);
    made.classList.toggle("failed", hop.result === "lost" || hop.result === "unheard");
    return made;
  });
  const head = element("thead", {}, row("th", ["Hop", "ms", "Link", "Mode", "Result"]));
  return element("table", { id: "hops" }, head, element("tbody", {}, ...rows));
}

function describeFate({ outcome, lasted, hopCount, endNode }) {
  const time = `${milliseconds(lasted)} ms`;
  if (outcome === DELIVERED) return `Delivered in ${time} over ${counted(hopCount, "hop")}`;
  if (outcome === IN_FLIGHT) return `Still at ${endNode} when the run ended`;
  return `Lost at ${endNode} after ${time}: ${outcome.name}`;
}

function showPacket(packet, onClose) {
  const { hops, transmissions } = packet;
  const caption = (text) => element("p", { className: "caption" }, text);
  const path = packet.reachable ? "a radio path existed" : "no radio path existed";
  const parts = [
    element("h3", {}, `Packet ${packet.id}`, element("button", { onclick: onClose }, "Close")),
    element("p", { className: "ends" }, ends(packet)),
    element("p", {}, swatch(packet.outcome.colour), describeFate(packet)),
    caption(`Sent at ${clockTime(packet.sent, 3)}, when ${path}.`),
    hops.length ? hopTable(hops) : caption("It was never transmitted."),
  ];
  if (hops.length && hops.length < transmissions) {
    parts.push(caption(`These are the first ${hops.length} of ${transmissions} transmissions.`));
  }
  byId("inspector").replaceChildren(...parts);
}
