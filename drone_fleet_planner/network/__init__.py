"""Radio links and routing."""
