"""How many stations, and where."""
