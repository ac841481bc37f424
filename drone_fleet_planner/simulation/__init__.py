"""Flying a plan in one process: the event loop, and the fleet sizes that it shows to be enough."""
