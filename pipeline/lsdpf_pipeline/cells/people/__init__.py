"""The people of each cell, from a raster or a census."""
