"""PX4 autopilots, real or simulated."""
