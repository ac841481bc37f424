# Where drones should hover, and every setting that they fly by. Places are in `map`, in metres.
# Areas are polygons in OGC well-known binary.
string mission_id               # New at each start. Nodes drop messages that carry another.
int32 revision                  # 0, and one more for each replan.
Station[] stations
rcl_interfaces/Parameter[] settings  # The scenario, by dotted key. A null has the type NOT_SET.
string asked_switching          # The user's mission.switching. A rehearsal may have found a better one.

geometry_msgs/Point[<=1] launch_point
geometry_msgs/Point[] lane_points    # Each station's safe path from its pad, one after another.
uint32[] lane_lengths                # The number of points in each. Empty if drones start aloft.

bool has_terrain                # The heights are in the Terrain message with the same mission id.
uint8[] area_wkb                # What to watch.
uint8[] no_fly_wkb
float64 coverage_share          # 0 to 1, or NaN with no terrain.
int32 lower_bound               # No allowed poses see the same ground with fewer cameras. -1: unknown.
UnseenGround[] unseen
string[] warnings
Tour[] tours                    # Those of two or more stations. Every other station has a drone to itself.
float64[] return_heights_m      # For each lane, the height above its pad at which a straight Return is clear.
string backend                  # What the planner expects to fly: simulated, px4 or topics. Empty: not said.
Ceiling[] ceilings              # Where no drone may be above a height.
Finding[] findings              # The warnings again, each with its kind, cure and facts.
