# A tour as the ledger has it. Stations are named by the plan's ids.
int32[] stations                # In the order flown.
int32[] drones                  # Who flies it. Each after the first is the relief of the one before.
int32[] starts                  # The station at which each of them joins it.
int32 due -1                    # A station that was left out and comes next, or -1.
