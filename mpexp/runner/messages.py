"""Define the messages that a worker sends about a point, which it names by its file's path."""

from typing import NamedTuple


class RunOutcome(NamedTuple):
    path: str
    failure: str | None
    stored: bool = False  # a run that fails at a step still has its trace so far
    beside: str | None = None  # its name, if it fell short of a complete run of other code
    discarded: bool = False  # whether it fell short of a complete run of the same code, which stays

    @property
    def has_diverged(self) -> bool:
        """Whether the run blew up, which is a finding about its settings and not an error."""
        return str(self.failure).startswith("diverged")


class RunProgress(NamedTuple):
    path: str
    share: float
    doing: str = ""  # what takes the time, if not steps
