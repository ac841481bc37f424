# The mission's one clock. It is first sent when the mission starts.
string mission_id
float64 time_s                  # Since the start.
float64 speed                   # Mission seconds to a real second; in lockstep, the most.
bool lockstep                   # Time moves on only when every process has checked in at the last time.
bool follows_outside            # Time is read from somebody else's /clock, such as a simulator's.
float64 start_stamp_s           # The stamp of mission time 0: that clock's reading at the start, or else 0.
