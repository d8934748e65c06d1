"""Sockets, and a node's side of the exchanges with the channel."""
