"""What the user asks for: settings, profiles and scenario files."""
