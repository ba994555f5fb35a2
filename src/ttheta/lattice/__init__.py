"""The radial grid, the time contour and the action of Appendix A."""
