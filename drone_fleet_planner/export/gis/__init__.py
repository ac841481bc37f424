"""The shapes and pictures that maps of a plan are made from."""
