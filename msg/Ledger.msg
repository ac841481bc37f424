# The coordinator's whole word on who goes where. It binds once a majority of the voters has stored it.
string mission_id
int32 sender                    # A drone, or the ground station where it passes a ledger on.
Version version
int32[] voters                  # Drones, and the ground station while they are two.
Station[] stations
int32 next_station_id
Order[] orders
Swap[] swaps                    # Begun or ended.
Swap[] schedule                 # Planned.
int32[] switched                # Algorithm 5: moved off a costly station, and not considered again.
int32[] has_led                 # Algorithm 5: made a swap as coordinator, and do not lead again.
int32[] lost
int32 batteries_left            # Charged, at the launch point.
int32 plan_revision
float64 end_s                   # Mission time at which the watch ended, or -1.
string end_reason
MissionTour[] tours
float64 revisit_s               # The longest lap while too few drones share the stations. Otherwise 0.
