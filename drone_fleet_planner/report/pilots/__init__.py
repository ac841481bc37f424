"""What pilots are handed: a sheet to print for each, and the list of their missions."""
