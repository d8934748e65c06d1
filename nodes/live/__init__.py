"""A node with an application attached. It builds on the roles, which play each slot as ever."""
