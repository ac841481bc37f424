# The answer to a request.
uint8 ACCEPTED=0
uint8 BUSY=1                    # Ask again later.
uint8 REFUSED=2
uint8 DEPOSED=3                 # The asker, or the drone asked, is not the coordinator.

uint8 code
string text                     # For people.
