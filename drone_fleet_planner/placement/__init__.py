"""How many stations, and where. Start at `place.place_stations`.

Words used throughout:

- *footprint*: how much level ground one station sees across. Most lengths are shares of it.
- *layout*: some stations as a search holds them, whether or not they see everything.
- *spot*: a point of the ground, given by x and y. Its *viewpoint* is an allowed pose that sees it.
- *samples*, or *targets* in `views/`: the spots that a search works on.
- *proof*: `coverage.certificate`, which shows that the ground between those is seen too. It works on
  *patches*, which are small squares of ground.
- *gap*: ground that a layout does not see. A *speck* is a very small one.
- *in view*: seen from some allowed pose. No search is asked for ground that is not.
- *inset*: how far inside a frame a point is asked to be, so that the ground right around it is seen too.
"""
