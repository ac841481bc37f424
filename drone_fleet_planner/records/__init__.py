"""Plans and missions, and the files that hold them."""
