// Puts a placement's two maps under one protocol switch.

offerChoice(byId("protocols"), places.first_shown, startPlaces());
