"""The user's programs in a live run: the command, those of `--at`, and their namespaces."""
