"""Writing an export's files."""
