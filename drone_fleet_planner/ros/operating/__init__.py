"""What an operator does to a fleet that is running: look at it, recall it, and stop it safely."""
