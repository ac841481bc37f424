"""The protocol's state machines and the in-process simulator."""
