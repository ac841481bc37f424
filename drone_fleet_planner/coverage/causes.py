"""Why ground is unseen. Each reads well after "is not seen:"."""

UNKNOWN = "the terrain has no heights there"
NO_FLY = "it is too far inside a no-fly zone for any allowed pose to see"
HIDDEN = "steep ground hides it from every pose that the height limits and margins allow"
CROWDED = "the poses that see it are too near other stations (flight.station_spacing_m)"
FRINGE = "only poses at the very limit of the airspace see it, and each would add just a sliver"
TOO_FEW = "there are too few drones to see it (placement.drones)"
PAST_GOAL = "the goal is met without it (coverage.goal)"
