# The mission's modelled data on one hop. One message stands for many bits.
string mission_id
int32 sender
int32 receiver
int64 sequence                  # Lets the receiver spot a repeat.
float64 sent_s                  # Mission time.
int32[] destinations
float64[] bits                  # For each destination.
int32[] hops                    # For each destination, the most hops that any of its bits have made.
