"""Scans of many points: choosing the points, solving them into a folder, and plotting them."""
