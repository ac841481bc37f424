"""How many stations, and where. Start at `place.place_stations`.

Words used throughout:

- *footprint*: how much level ground one station sees across. Most lengths are shares of it.
- *layout*: some stations as a search holds them, whether or not they see everything.
- *samples*, or *targets* in `views/`: the points of ground that a search works on.
- *proof*: `coverage.certificate`, which shows that the ground between those points is seen too.
- *in view*: seen from some allowed pose. No search is asked for ground that is not.
- *inset*: how far inside a frame a point is asked to be, so that the ground right around it is seen too.
"""
