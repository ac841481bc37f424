"""What a GIS user would script, run by `benchmarks.placement` in a Python that has GDAL's bindings.

Arguments: `viewsheds` or `plan`, an elevation file, and a .npy file with one row of column, row and height
above the ground for each candidate. The camera is the paper's, but `viewsheds` may be given another range, in
metres. Prints the result as JSON.
"""

import heapq
import json
import sys
import time

import numpy as np
from osgeo import gdal

TAN_ACROSS = np.tan(np.radians(60))
TAN_ALONG = TAN_ACROSS * 1080 / 1920
SHARP_M = 960 / TAN_ACROSS
RANGE_M = 1100
HEADINGS = np.radians([0, 45, 90, 135])


def viewshed(dataset, column, row, above_m, range_m=RANGE_M):
    """The visible cells near a candidate, and the row and column at which that window starts."""
    west, cell_m, _, north, _, _ = dataset.GetGeoTransform()
    x, y = west + (column + 0.5) * cell_m, north - (row + 0.5) * cell_m
    band = dataset.GetRasterBand(1)
    result = gdal.ViewshedGenerate(
        band, "MEM", "", [], x, y, above_m, 0, 1, 0, 0, 0, 0, gdal.GVM_Edge, range_m
    )
    left, _, _, top, _, _ = result.GetGeoTransform()
    return result.ReadAsArray() > 0, round((north - top) / cell_m), round((left - west) / cell_m)


def footprints(dataset, heights, candidates):
    """For each candidate and heading, the numbers of the cells that it sees."""
    cell_m = dataset.GetGeoTransform()[1]
    for column, row, above_m in candidates:
        visible, top, left = viewshed(dataset, column, row, above_m)
        window = np.s_[top : top + visible.shape[0], left : left + visible.shape[1]]
        below = heights[int(row), int(column)] + above_m - heights[window]
        rows, columns = np.nonzero(visible & (below > 0) & (below <= SHARP_M))
        below, cells = (
            below[rows, columns],
            ((rows + top) * heights.shape[1] + columns + left).astype(np.int32),
        )
        east, north = (columns + left - column) * cell_m, (row - rows - top) * cell_m
        for sin, cos in zip(np.sin(HEADINGS), np.cos(HEADINGS), strict=True):
            across, along = np.abs(east * cos - north * sin), np.abs(east * sin + north * cos)
            yield cells[(across <= below * TAN_ACROSS) & (along <= below * TAN_ALONG)]


def greedy_cover(sets, size):
    unseen, count = np.ones(size, dtype=bool), 0
    queue = [(-len(cells), index) for index, cells in enumerate(sets)]
    heapq.heapify(queue)
    while queue and unseen.any():
        index = heapq.heappop(queue)[1]
        gain = np.count_nonzero(unseen[sets[index]])
        if gain and queue and gain < -queue[0][0]:
            heapq.heappush(queue, (-gain, index))
        elif gain:
            unseen[sets[index]], count = False, count + 1
    return count


def main(task, terrain, candidates_file, range_m=RANGE_M):
    gdal.UseExceptions()
    candidates, start = np.load(candidates_file).tolist(), time.process_time()
    dataset = gdal.GetDriverByName("MEM").CreateCopy("", gdal.Open(terrain))
    drones = None
    if task == "plan":
        heights = dataset.ReadAsArray().astype(float)
        drones = greedy_cover(list(footprints(dataset, heights, candidates)), heights.size)
    else:
        for candidate in candidates:
            viewshed(dataset, *candidate, float(range_m))
    print(json.dumps({"seconds": time.process_time() - start, "drones": drones}))


if __name__ == "__main__":
    main(*sys.argv[1:])
