"""From a request in the user's units to a point, or to the reason why there is none."""
