"""The models of power, wind and battery, and the policies for swaps and relief."""
