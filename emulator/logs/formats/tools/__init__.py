"""The output of tools that send probes: a module each, with `recognises` and `read`."""
