"""What compiled code needs while it runs, and its side of the boundary with Python."""
