"""What a live run adds up to, and its folder."""
