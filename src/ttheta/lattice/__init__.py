"""The radial grid, the time contour, and the interfaces of an action and of its free modes."""
