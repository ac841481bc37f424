"""Launch pads and paths that keep clear of ground, zones and other drones."""
