"""What a station sees: `visibility` says so for points, and `certificate` proves it for continuous ground.

Kernels take a place as `u` and `v`, its column and row on the terrain's grid. A *node* is a sample of the
grid, and a *cell* is the bilinear surface between four nodes.
"""
