"""Draws every picture in docs/images: `python -m docs.pictures`."""
