"""From a recorded link to a model of it."""
