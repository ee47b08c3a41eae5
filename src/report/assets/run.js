// Puts the three maps under one protocol switch.

const replay = new Replay();

if (byId("inspector")) {
  const showPlaces = startPlaces();
  offerChoice(byId("protocols"), places.first_shown, (index) => {
    const protocol = sample.protocols[index];
    replay.show((protocol.packets ??= unpackPackets(protocol)), index);
    showPlaces(index);
  });
  replay.seek((replay.packets[0]?.sent ?? 0) + (LINGER - TRAVEL) * replay.speed);
} else {
  offerChoice(byId("protocols"), 0, (index) => replay.show([], index));
}

// With an incident, it opens once the warning has had time to spread and a queue to form.
const [incident] = replay.story.incidents;
if (incident) replay.seek(Math.min(incident.start_s + 30, (incident.start_s + incident.end_s) / 2));
