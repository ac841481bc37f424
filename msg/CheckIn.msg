# A process's answer to the clock.
float64 NOT_STARTED=-1.0

string mission_id
string process                  # A name that is unique in the mission.
int32[] drones                  # Those that it hosts.
int32[] unready                 # Those of them whose vehicles are not yet connected and healthy.
uint32 listeners                # The processes that it has discovered, itself included.
float64 reached_s               # The mission time up to which its work is done, or NOT_STARTED.
int32[] airborne                # Those whose vehicles were in the air before they had joined this mission.
int32 drone_count               # Of the whole fleet. This and the next two serve tools that hear no planner.
float64 capacity_j              # Of a full battery.
float64 silence_s               # Mission time without a heartbeat after which a drone counts as silent.
