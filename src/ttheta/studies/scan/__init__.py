"""Many points into one folder: which points, the run, and its map."""
