# A closed path through several stations, as planned. One drone flies it, and sweeps at each station.
int32[] stations                # Ids, in the order flown.
geometry_msgs/Point[] leg_points  # The legs from each station to the next, one after another, in `map`.
uint32[] leg_lengths            # The number of points in each.
