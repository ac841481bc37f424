# The ground: the bilinear surface through a grid of heights. An affine (a, b, c, d, e, f) takes
# (u, v) to (a*u + b*v + c, d*u + e*v + f).
string mission_id
string name
uint32 rows
uint32 columns
float64[] heights_m             # Above sea level, row by row. NaN where the ground is unknown.
float64[6] grid_to_map          # The affine from (column, row) to metres east and north.
string crs_wkt                  # Empty where the terrain has no place on the Earth.
float64[6] map_to_crs           # The affine from `map` to that CRS.
float64 distortion              # The greatest error of a short offset in `map`, as a share of its length.
string[] notes                  # What the reader assumed or repaired.
string credit                   # What the elevation data's licence asks to be shown with it.
