"""Ways to bring up a channel and four nodes: as processes, in memory, or many times over."""
