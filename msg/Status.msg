# The watch as the ground sees it.
int32 NOBODY=-1

string mission_id
float64 time_s                  # Mission time.
int32 coordinator               # Or NOBODY.
float64 coverage_share          # Of the area, seen now, 0 to 1. With no terrain: of the stations, held now.
int32[] silent                  # Drones not heard lately. Their places stay reserved.
int32[] lost                    # Drones that the fleet has given up and covers for.
uint32 swaps_completed
bool finished
string end_reason               # Empty until the watch has ended.
int32[] camera_faults           # Drones whose cameras do not point as told, so their ground is not counted.
int32[] awaiting_go_ahead       # Drones that will not fly without an operator's word.
float64 revisit_s               # The longest lap of the present layout. It grows when survivors share a tour.
