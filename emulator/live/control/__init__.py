"""The page and the API of a live run, served apart from the slot loop."""
