// Puts the three maps under one protocol switch.

const replay = new Replay();

if (byId("inspector")) {
  const [losses, coverage] = [new LossLayer(), new CoverageLayer()];
  const views = [new MapView(byId("losses"), losses), new MapView(byId("coverage"), coverage)];
  // It opens on the protocol that delivered most, which has the most to show.
  const delivered = sample.protocols.map(({ coverage }) => total(coverage.cells, (cell) => cell[5]));
  offerChoice(byId("protocols"), delivered.indexOf(Math.max(...delivered)), (index) => {
    const protocol = sample.protocols[index];
    replay.show((protocol.packets ??= unpackPackets(protocol)), index);
    losses.show(protocol);
    coverage.show(protocol.coverage);
    views.forEach((view) => view.redraw());
  });
  offerChoice(byId("measures"), 0, (index) => {
    coverage.measure = ["reachable", "delivered"][index];
    coverage.show();
    views[1].redraw();
  });
  replay.seek((replay.packets[0]?.sent ?? 0) + (LINGER - TRAVEL) * replay.speed);
} else {
  offerChoice(byId("protocols"), 0, (index) => replay.show([], index));
}

// With an incident, it opens once the warning has had time to spread and a queue to form.
const [incident] = replay.story.incidents;
if (incident) replay.seek(Math.min(incident.start_s + 30, (incident.start_s + incident.end_s) / 2));
