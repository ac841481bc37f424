"""The MAVLink link to an autopilot, and its gimbal and camera."""
