"""Compute the measures of a run at its stored iterates."""

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from numbers import Real

import numpy as np

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.errors import error_message, user_code_location
from mpexp._internal.global_random import SeededGlobalGenerators
from mpexp.config.measures import Measure
from mpexp.problem.optimum.certificate import Optimum
from mpexp.problem.problem import Problem
from mpexp.runner.steps.stepper import StepFailure


class MeasureEvaluator:
    """Computes a run's measures. Their random numbers follow the seed, and never disturb the method's."""

    def __init__(self, measures: Sequence[Measure], problem: Problem, best: Optimum, seed: int) -> None:
        self.measures, self.problem, self.best = measures, problem, best
        are_ours = all(measure.is_built_in for measure in measures)
        self._generators = nullcontext() if are_ours else SeededGlobalGenerators(seed, "measures")

    def columns(self, steps: Indices, alphas: Iterable[Floats]) -> dict[str, Floats]:
        """Return each measure at the iterates of these steps."""
        if not self.measures:
            return {}
        with self._generators:
            pairs = zip(steps.tolist(), alphas, strict=True)
            values = [[self._evaluate(each, alpha, step) for each in self.measures] for step, alpha in pairs]
        return {each.name: column for each, column in zip(self.measures, np.array(values).T, strict=True)}

    def _evaluate(self, measure: Measure, alpha: Floats, step: int) -> float:
        """Call a measure on copies of α and the optimum, and fail the run if it does not give a number."""
        try:
            with np.errstate(all="ignore"):
                value = measure.function(
                    self.problem, alpha.copy(), replace(self.best, coef=self.best.coef.copy())
                )
        except Exception as error:  # the user's own code may raise anything
            cause = error_message(error) + user_code_location(error)
            raise StepFailure("failed", step, f"the measure {measure.name} raised {cause}") from None
        if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
            value = value.item()
        if not isinstance(value, Real) or np.isnan(float(value)):
            raise StepFailure(
                "failed", step, f"the measure {measure.name} must give one number; got {value!r:.60}"
            )
        return float(value)
