"""Describing, starting and supervising the processes of a fleet."""
