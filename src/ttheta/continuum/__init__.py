"""The limit of fine steps, a large box and a long time, with its error."""
