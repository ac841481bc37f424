"""The files that other programs read. Each format has a module or a package here."""
