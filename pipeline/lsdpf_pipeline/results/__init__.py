"""Questions to a run, answered with DuckDB."""
