"""The drone-fleet command."""
