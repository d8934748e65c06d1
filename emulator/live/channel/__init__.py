"""The channel's process in a live run: it paces the slots, and fills subcarriers with frames."""
