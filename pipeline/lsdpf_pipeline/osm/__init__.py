"""A cycling graph from OpenStreetMap."""
