# One drone's latest order. Paths are straight legs between points in `map`, in metres.
uint8 TASK_TAKE=0               # Fly to a station and hold it.
uint8 TASK_RELIEVE=1            # The same, beside a holder who leaves afterwards.
uint8 TASK_CROSS=2              # A swap's first half: leave a station and wait beside the partner's.
uint8 TASK_ENTER=3              # A swap's second half.
uint8 TASK_SHIFT=4              # Move from beside a station onto it, watching all the while.
uint8 TASK_GO_HOME=5
uint8 TASK_CHANGE_BATTERY=6

int64 number
int32 drone
int64 for_step                  # Void unless the drone's step still has this value.
uint8 task
Station station                 # With the exact pose to hold, which may be beside the station.
int32 from_station              # Or -1.
geometry_msgs/Point[] route
geometry_msgs/Point[] home      # From the route's end to the drone's pad.
geometry_msgs/Point[] fallback  # The way home of a drone that never takes this order.
bool instant                    # Takes no time or energy. Only a simulated vehicle can.
