# Orders ledgers and routing tables: first by term, then by serial.
int64 term                      # The election that the author won.
int64 serial
