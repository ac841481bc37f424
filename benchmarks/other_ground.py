"""Squares of real ground on which none of the search's constants was chosen."""

from pathlib import Path

import rasterio
from rasterio.windows import Window

from benchmarks.common import BENCH

SIDE_M = 3000
SQUARES = {
    "mackay_west": ("mackay.tif", 0.15, 0.5),
    "mackay_north": ("mackay.tif", 0.6, 0.12),
    "mackay_south": ("mackay.tif", 0.75, 0.7),
    "gabriel_north": ("bigtujunga.tif", 0.2, 0.15),
    "gabriel_south": ("bigtujunga.tif", 0.78, 0.85),
    "sthelens_1979": ("sthelens_before.dem", 0.5, 0.2),
}
"""The file, and the square's middle as shares of its width and height from the north-west."""


def cut_square(name, folder):
    file, across, down = SQUARES[name]
    with rasterio.open(BENCH.with_name("formats") / file) as source:
        side = round(SIDE_M / source.res[0]) + 1
        column, row = round(across * source.width) - side // 2, round(down * source.height) - side // 2
        window = Window(column, row, side, side)
        heights, place, crs = source.read(1, window=window), source.window_transform(window), source.crs
    path = Path(folder, f"{name}.tif")
    with rasterio.open(path, "w", "GTiff", side, side, 1, crs, place, heights.dtype) as square:
        square.write(heights, 1)
    return path
