"""False vacuum decay induced by particle collisions."""
