"""A live run on a page and on a terminal."""
