# The mission's one clock. It is first sent when the mission starts.
string mission_id
float64 time_s                  # Since the start.
float64 speed                   # Mission seconds to a real second; in lockstep, the most.
bool lockstep                   # Time moves on only when every process has checked in at the last time.
