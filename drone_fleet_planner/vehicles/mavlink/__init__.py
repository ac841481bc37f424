"""What any MAVLink autopilot needs: the link, the common messages, and its gimbal and camera."""
