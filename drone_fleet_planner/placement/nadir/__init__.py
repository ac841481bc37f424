"""The engine for cameras that look straight down: basin hopping on a differentiable penalty.

From the inside out: `coverage_cost` is the penalty, and `descent` minimises it by L-BFGS. `trials` and
`basin_hopping` perturb the result and descend again, and `annealing` lowers their temperature. `cover` keeps
the samples, and adds those that the proof finds missed. `full` and `partial` choose the number of stations,
`polish` moves them to save energy, and `bound` proves how few there could be.

A layout's *total* is its penalty, in square metres. To *relax* a layout is to let it descend to a local
minimum, and to *shake* a station is to perturb it at random.
"""
