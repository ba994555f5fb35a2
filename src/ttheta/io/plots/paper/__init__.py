"""The figures, tables and report of `ttheta paper`. `folder.write` makes them all."""
