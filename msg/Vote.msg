# The ground station's part in the election. It breaks the tie between two drones, and never stands.
string mission_id
int32 sender                    # The ground station's address, which is the number of drones.
float64 time_s                  # Mission time.
int64 term
int32 voted_for                 # In this term, or -1.
Version stored                  # The newest ledger that it holds.
