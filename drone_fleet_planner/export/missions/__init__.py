"""What the missions of every autopilot share, with no file format in it."""
