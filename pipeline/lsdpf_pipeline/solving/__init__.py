"""From checked input to shards of results, in this process or on Ray."""
