# Two drones change stations.
uint8 STAGE_CROSSING=0
uint8 STAGE_ENTERING=1
uint8 STAGE_COMPLETED=2
uint8 STAGE_UNDONE=3
uint8 STAGE_PLANNED=4           # Only in a ledger's schedule, where the drones are not yet known.

int32[2] drones
int32[2] stations               # Where each of the two was before.
uint8 stage
float64 start_s                 # Mission time.
float64 end_s                   # -1 until it has ended.
float64 predicted_gain_s        # Covered time expected from this swap and those planned after it.
