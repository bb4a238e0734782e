"""What is asked of a plot. An option that its kind has no use for is refused."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from mpexp.figures import constants
from mpexp.figures.style import STEP
from mpexp.inputs import checks
from mpexp.inputs.errors import UserError

TRACE_AXES = {"iteration": STEP, "seconds": "seconds", "nnz": "non-zeros"}
# The options of each kind, beside `title`.
KINDS = {
    "convergence": ("x", "by", "log_x", "labels"),
    "bounds": ("by", "log_x", "labels", "bounds", "bounds_of"),
    "epsilon": ("x", "by", "log_x", "labels", "epsilon"),
    "rates": ("x", "by", "log_x", "labels"),
    "phase": ("x", "by", "epsilon"),
    "geometry": ("x", "log_x", "constants", "mean"),
    "support": ("by", "labels"),
    "coordinates": ("labels", "until"),
}


@dataclass(frozen=True)
class Request:
    kind: str
    x: str | None = None
    by: str | None = None
    epsilon: float | Sequence[float] | None = None
    log_x: bool | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    bounds: Sequence[str] | None = None
    bounds_of: Sequence[str] | None = None
    constants: Sequence[str] | None = None
    mean: bool | None = None
    until: float | None = None

    def __post_init__(self) -> None:
        taken = KINDS[checks.one_of("The kind of plot", self.kind, KINDS)]
        for option in fields(self)[1:]:
            value = getattr(self, option.name)
            if (
                option.name not in taken
                and value is not None
                and value != {}
                and (option.name, value) != ("x", "iteration" if self.is_trace else None)
            ):
                raise UserError(
                    f"A {self.kind} plot has no use for {option.name}. It takes {', '.join(taken)}."
                )
        for value in self.epsilons or ():
            checks.between("epsilon", value, 0, 1)
        for name in self.bounds or ():
            checks.one_of("Each of bounds", name, ("guarantee", "local", "random_matrix"))
        for name in self.constants or ():
            checks.one_of("Each of constants", name, constants.CONSTANTS)
        if self.is_trace:
            checks.one_of(f"The x of a {self.kind} plot", self.x or "iteration", TRACE_AXES)

    @property
    def is_trace(self) -> bool:
        return self.kind in ("convergence", "bounds", "support", "coordinates")

    @property
    def epsilons(self) -> list[float] | None:
        return None if self.epsilon is None else sorted(np.atleast_1d(self.epsilon).tolist(), reverse=True)
