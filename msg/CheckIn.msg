# A process's answer to the clock.
float64 NOT_STARTED=-1.0

string mission_id
string process                  # A name that is unique in the mission.
int32[] drones                  # Those that it hosts.
int32[] unready                 # Those of them whose vehicles are not yet connected and healthy.
uint32 listeners                # The processes that it has discovered, itself included.
float64 reached_s               # The mission time up to which its work is done, or NOT_STARTED.
