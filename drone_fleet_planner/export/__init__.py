"""The report, GIS and mission files, and the Gazebo world."""
