"""What people and other programs read: the report, GIS files, QGroundControl missions and Gazebo worlds."""
