# An application's payload on one hop. Its source sends it again until a Receipt comes.
string mission_id
int32 receiver
int32 destination               # A drone id. The ground station's address is the number of drones.
int64 serial
float64 created_s               # Mission time.
int32[] path                    # The drones that it has left, its source first.
uint8[] data
