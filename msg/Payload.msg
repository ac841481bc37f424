# An application's own data. Publish it on drone_N/send; it arrives once on the destination's `received`.
int32 GROUND_STATION=-1

int32 destination               # A drone id, or GROUND_STATION.
uint8[] data                    # At most 1 MiB.
int32[] path                    # Filled in on arrival: the drones that it came through, its source first.
