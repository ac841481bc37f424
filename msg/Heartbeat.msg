# A drone's whole state, sent every period and at each change. It also asks for and casts votes.
uint8 PHASE_STARTING=0          # The vehicle is not yet connected and healthy.
uint8 PHASE_GROUNDED=1
uint8 PHASE_CHANGING_BATTERY=2
uint8 PHASE_FLYING=3
uint8 PHASE_HOLDING=4
uint8 PHASE_HOMING=5
uint8 PHASE_EXHAUSTED=6         # Out of energy with no pad to go to.
uint8 PHASE_FAULT=7             # The vehicle is not ours to command.

uint8 ROLE_FOLLOWER=0
uint8 ROLE_CANDIDATE=1
uint8 ROLE_COORDINATOR=2

string mission_id
int32 sender
int64 sequence                  # Rises with each heartbeat, across restarts too.
float64 time_s                  # Mission time.
uint8 phase
int64 step                      # Counts orders taken or declined, and turns for home.
int64 order_number              # The last order taken, or -1.
Station station                 # The station that it watches from now.
geometry_msgs/Point position    # In `map`, metres.
float64 heading_deg             # Clockwise from true north.
geometry_msgs/Point pad         # Where it last stood on the ground.
float64 energy_j                # Left in the battery, and never more than the vehicle reads.
float64 power_w                 # Over the last whole period on station; 0 until there has been one.
float64 ran_low_s               # When the battery ended this flight's watch, or -1.
bool busy                       # An application has asked that it not be swapped.
bool recalled
string fault                    # Why the phase is PHASE_FAULT.

int64 term
uint8 role
int32 voted_for                 # In this term, or -1.
Version stored                  # The newest ledger that it holds.
Version committed               # The newest that it knows a majority to hold.
Version routes                  # The routing table that it uses.

# Running totals.
float64 flight_j
float64 radio_j
float64 added_j                 # By battery changes.
float64 delivered_bits          # Traffic that ended here.
float64 dropped_bits
int64 dropped_payloads
int64 rejected_messages         # Malformed, stale or non-finite.

# The camera.
float64 pitch_deg               # 0 is level, and -90 straight down. NaN where it is not known.
int32 view -1                   # The index in station.views of the view that it is on, or -1 while it turns.
string camera_fault             # Why it is not pointing as told. Empty while it obeys.
float64[] looked_s              # In a sweep, when each of station.views last ended a whole dwell, or -1.

# The vehicle and the node.
bool awaits_go_ahead            # It is being handled, and will not fly without an operator's word.
float64 derating_j              # How much of energy_j cannot be counted on, as the battery drains too fast.
float64 shortfall_j             # How far the battery's reading is under the energy model.
float64 unready_s -1            # Since when the vehicle cannot be commanded, or -1 while it can.
string save_fault               # Why the node cannot save its state. It neither votes nor stands meanwhile.

# Its last visit on a tour, which ends before a heartbeat can tell of the last look.
Station left_station
float64[] left_looked_s         # When each view there ended a whole dwell, or -1. Empty before any visit.
