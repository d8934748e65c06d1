"""The user's programs in a live run: the command, and those of `--at`."""
