"""Messages, coding, and what a scheme sees of a frame. No I/O."""
