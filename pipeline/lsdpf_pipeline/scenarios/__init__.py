"""Changes to a graph: proposing them, reading them and applying them."""
