"""What a run leaves behind: writing it, resuming it, and loading it."""
