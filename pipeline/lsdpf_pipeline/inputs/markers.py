"""Numbers that stand in for a node or a row. They are apart from the readers, which a worker does not import."""

UNKNOWN = -1  # In place of a node: the id is not in the graph.
OFF_NETWORK = -2  # In place of a node: the place is too far from any.
NO_ROW = -1  # The row of a zone's own arc.
