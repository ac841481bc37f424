"""What a station sees."""
