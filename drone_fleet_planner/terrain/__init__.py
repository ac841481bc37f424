"""Elevation files, meshes and areas, turned into ground in one local metric frame."""
