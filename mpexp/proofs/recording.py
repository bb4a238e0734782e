"""Record a method as exact coefficients, by running its own generator on symbols."""

import pickle
from collections.abc import Iterator
from copy import deepcopy
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.errors import UserError, error_message, user_code_location
from mpexp._internal.global_random import SeededGlobalGenerators, global_states
from mpexp.algorithms.method import Method
from mpexp.problem.problem import Problem
from mpexp.proofs.check_certificate import MOST_CALLS
from mpexp.proofs.symbols import UNSCALED, Constant, Refusals, Symbol, SymbolicVector, split_scalar

GRID = 2**50  # coefficients are rounded to multiples of its inverse
ROUNDING = 1e-13  # relative to a point's coefficients: a smaller error is put down to floating point
UNIT = np.eye(1 + MOST_CALLS)


class Call(NamedTuple):
    """A call of the gradient, or of the prox if it has a step."""

    argument: Floats
    step: float | None


class SymbolicProblem(Symbol):
    """What a method is given in place of a problem, while it is recorded."""

    def __init__(self, has_penalty: bool, condition: float | None) -> None:
        super().__init__(Refusals(), "problem")
        self._has_penalty = has_penalty
        self._calls: list[Call] = []
        self.L2 = Constant(self._refusals, 1.0, 1)
        self._condition, self._reads_mu2 = condition, False
        if not has_penalty:
            self.lam = 0.0

    @property
    def mu2(self) -> Any:
        if not self._condition:
            self._refusals.refuse("problem.mu2, which is known only if you give the key condition")
        self._reads_mu2 = True
        return self.L2 / self._condition

    def _point(self, vector: Any, line: str = "") -> Floats:
        """Return the coefficients of a point, which must move along if the whole problem is shifted."""
        if not isinstance(vector, SymbolicVector):
            self._refusals.refuse("a point that is not made from alpha", line)
        coefficients = vector._coefficients
        if vector._power:
            self._refusals.refuse(UNSCALED, line)
        if not np.abs(coefficients).max() < 1e12:
            self._refusals.refuse("coefficients that are huge or not finite", line)
        if abs(coefficients[0] - 1) > ROUNDING * min(np.abs(coefficients).sum(), 1e3):
            self._refusals.refuse("a point that is pulled towards 0, or pushed away from it", line)
        return coefficients

    def _result_of(self, call: Call) -> SymbolicVector:
        same = (
            i for i, c in enumerate(self._calls) if c.step == call.step and all(c.argument == call.argument)
        )
        place = next(same, len(self._calls))
        if place == MOST_CALLS:
            self._refusals.append(
                UserError(f"A proof can cover {MOST_CALLS} calls of gradient and prox. Use a smaller iters.")
            )
            raise self._refusals[-1]
        self._calls[place : place + 1] = [call]
        return SymbolicVector(self._refusals, UNIT[1 + place], 1)

    def gradient(self, alpha: Any) -> SymbolicVector:
        return self._result_of(Call(self._point(alpha), None))

    def prox(self, v: Any, step: Any) -> Any:
        if not self._has_penalty:
            return v.copy()
        value, power = split_scalar(step, self._refusals)
        if power != -1 or not 0 < value < 1e12:
            self._refusals.refuse("a prox whose step is not a positive multiple of 1/problem.L2")
        return v - self._result_of(Call(self._point(v), value)) * step


def _iterates(method: Method, problem: Any, start: Any, rng: Any, iters: int) -> Iterator[tuple[Any, str]]:
    """Yield each iterate of a fresh copy of the method, with the line that yielded it."""
    generator: Any = deepcopy(method).iterates(problem, start, rng)
    for item in islice(generator, iters):
        frame = getattr(generator, "gi_frame", None)
        line = f"{Path(frame.f_code.co_filename).name}, line {frame.f_lineno}" if frame else "its last yield"
        yield item[0] if isinstance(item, tuple) else item, line


def record(
    method: Method, iters: int, has_penalty: bool, condition: float | None
) -> tuple[list[Call], list[Floats], bool]:
    """Return a method's first calls, the coefficients of its iterates, and whether it read mu2."""
    problem = SymbolicProblem(has_penalty, condition)
    refusals, iterates = problem._refusals, []
    start, generators = SymbolicVector(refusals, UNIT[0], 0), SeededGlobalGenerators()
    try:
        with generators, np.errstate(all="ignore"):
            before = pickle.dumps(global_states())
            for vector, line in _iterates(method, problem, start, Symbol(refusals, "rng"), iters):
                iterates.append(problem._point(vector, line))
                if pickle.dumps(global_states()) != before:
                    refusals.refuse("random numbers", f"before {line}")
    except Exception as error:  # the user's own code may raise anything
        if not refusals:
            raise UserError(
                f"On symbolic vectors the method raised {error_message(error)}{user_code_location(error)}. "
                "If it works on numbers, try `mpexp refute`."
            ) from None
    if refusals:
        raise refusals[0] from None
    if not iterates:
        raise UserError("The method yields no iterate, so there is nothing to prove.")
    return problem._calls, iterates, problem._reads_mu2


def check_recording(method: Method, calls: list[Call], iterates: list[Floats], problem: Problem) -> None:
    """Refuse a method whose ordinary run differs from its recording, as when it tests the type of α."""
    start, L = np.random.default_rng(0).standard_normal(problem.d), problem.L2
    basis = np.zeros((len(UNIT), problem.d))
    basis[0] = start
    for place, (argument, step) in enumerate(calls, 1):
        v = argument @ basis
        basis[place] = problem.gradient(v) / L if step is None else (v - problem.prox(v, step / L)) / step
    run = _iterates(method, problem, start, np.random.default_rng(0), len(iterates))
    for coefficients in iterates:
        with SeededGlobalGenerators():
            alpha, line = next(run, (np.nan, "its end"))
        sizes = np.abs(coefficients) @ np.abs(basis)
        if not np.abs(alpha - coefficients @ basis).max() <= 1e-8 * sizes.max():
            Refusals().refuse("something that differs from one run to the next", line)


def _exact(value: float) -> Fraction:
    return Fraction(round(value * GRID), GRID)


def exact_point(coefficients: Floats, calls: list[Call], step: float | None = None) -> list[str]:
    """Round a point's coefficients on α_0 and on the results of these calls to fractions.

    In most methods the gradients of a point weigh as much as its subgradients, so that ∇F(α*) drops out.
    That is kept exact, since ∇F(α*) can be of any size.
    """
    exact = [_exact(value) for value in coefficients[1 : 1 + len(calls)]]
    gradients = [c for c, call in enumerate(calls) if call.step is None]
    excess = 2 * sum(exact[c] for c in gradients) - sum(exact) + _exact(step or 0)
    has_prox = step or len(gradients) < len(calls)
    if has_prox and gradients and abs(excess) <= ROUNDING * sum(map(abs, exact)):
        exact[max(gradients, key=lambda c: abs(exact[c]))] -= excess
    return ["1", *map(str, exact)]


def exact_calls(calls: list[Call]) -> list[dict[str, Any]]:
    """Write the calls as the certificate holds them."""
    return [
        {"coefficients": exact_point(argument, calls[:c], step)}
        | ({"step": str(_exact(step))} if step else {})
        for c, (argument, step) in enumerate(calls)
    ]


def convex_weights(coefficients: Floats, calls: list[Call]) -> dict[str, str] | None:
    """Write a point as a convex combination of the results of the prox, or return None if it is not one."""
    left, weights = coefficients.copy(), {}
    tolerance = ROUNDING * np.abs(coefficients).sum()
    for c, (argument, step) in reversed(list(enumerate(calls))):
        if step and (weight := -left[1 + c] / step) > tolerance:
            left -= weight * (argument - step * UNIT[1 + c])
            weights[str(c)] = _exact(weight)
    if not weights or np.abs(left).max() > len(calls) * tolerance:
        return None
    weights[max(weights, key=weights.__getitem__)] += 1 - sum(weights.values())
    return {name: str(weight) for name, weight in weights.items()}
