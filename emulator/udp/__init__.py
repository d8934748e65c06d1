"""The proxy: it carries the air's scripts to the nodes over UDP."""
