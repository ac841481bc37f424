"""What flies: a simulated aircraft or a PX4 autopilot."""
