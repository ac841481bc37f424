"""The power model and the switching policies."""
