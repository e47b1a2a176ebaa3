"""New links as streets: where they join the graph and each other, what they climb, and what they cross."""
