"""What flies: a simulated aircraft, a vehicle that follows goals, or an autopilot."""
