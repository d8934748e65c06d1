"""PT, ST and the receivers: a message in, a message out. No socket and no clock."""
