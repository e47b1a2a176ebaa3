"""The run folder: its manifest, its shards and its lock."""
