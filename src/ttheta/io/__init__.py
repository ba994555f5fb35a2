"""HDF5, CSV and text files."""
