"""Launch pads and paths that keep clear of ground, zones and other drones.

`airspace.Airspace` finds routes. `pads` and `lanes` lay out a launch, and `checks` verifies paths.
"""
