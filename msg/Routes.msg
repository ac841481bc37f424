# The routing table, as four columns: `node` sends `share` of what it has for `destination` to `next_hop`.
# Addresses are drone ids. The ground station's is the number of drones.
int32 PLANNER=-1

string mission_id
int32 sender                    # A drone, or PLANNER for the table that the mission starts with.
Version version
float64 time_s                  # Mission time at which it was worked out.
int32[] members                 # Drones that forward.
int32[] sources                 # Drones whose cameras make traffic.
bool balanced                   # False: least-energy routing.
int32[] node
int32[] destination
int32[] next_hop
float64[] share                 # 0 to 1.
