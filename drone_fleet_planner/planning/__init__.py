"""From a scenario to a checked plan."""
