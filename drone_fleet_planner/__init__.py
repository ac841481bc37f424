"""Plan and fly the fewest hovering drones that see all of a piece of ground."""
