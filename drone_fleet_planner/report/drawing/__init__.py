"""The shapes and marks of the maps, as numbers and SVG path data."""
