"""What the page's script reads, to draw the 3D view and the charts and to replay a mission."""
