"""Places made from an extract: square cells, with the opportunities and the people in each."""
