"""Terrain from the public Copernicus GLO-30 tiles: the only code that uses a network to get its input."""
