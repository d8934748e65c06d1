"""How a task tells its caller what is going on."""


class Observer:
    """Ignores everything. The command line shows notes and a progress bar."""

    def note(self, text: str) -> None:
        """One line for the user."""

    def status(self, text: str) -> None:
        """How things stand now. It replaces the last such line."""

    def progress(self, done: int, total: int, unit: str) -> None:
        """How much of the work is finished."""
