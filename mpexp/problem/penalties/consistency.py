"""Check that the functions of a user's penalty or constraint agree with each other, on seeded points."""

from collections.abc import Iterator
from itertools import combinations, product
from numbers import Real
from typing import Any

import numpy as np
from numpy.random import Generator

from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import is_builtin
from mpexp._internal.errors import UserError, error_message, user_code_location
from mpexp.problem.penalties.penalty import Constraint, ConstraintIndicator, Regulariser, has_dual_norm

TOLERANCE = 1e-7  # relative; a prox may be found by an iteration of its own
SCALES = (0.01, 1.0, 100.0)
STEPS = (0.05, 0.5, 5.0)  # times the scale
NUDGES = (1e-3, 0.1, 1.0)  # of the distance that the prox has moved


class InconsistencyError(Exception):
    """Says how the functions of a penalty or constraint contradict each other."""


def check_penalty(penalty: Regulariser, d: int) -> None:
    """Raise an error if a user's penalty or constraint contradicts itself. Passing is no proof."""
    if is_builtin(type(penalty)):
        return
    rng = np.random.default_rng(0)
    try:
        with np.errstate(all="ignore"):
            if isinstance(penalty, Constraint):
                _check_constraint(penalty, d, rng)
            else:
                _check_value_and_prox(penalty, d, rng)
    except Exception as error:  # the user's own code may raise anything
        what = "constraint" if isinstance(penalty, Constraint) else "penalty"
        fault = (
            error
            if isinstance(error, InconsistencyError)
            else f"at d = {d} it raised {error_message(error)}{user_code_location(error)}"
        )
        raise UserError(f"The {what} {type(penalty).__name__} is refused: {fault}.") from None


def _checked_result(name: str, given: Any, d: int) -> Floats:
    if np.shape(given) != (d,) or not np.isfinite(given).all():
        raise InconsistencyError(f"`{name}` must give {d} finite numbers")
    return np.array(given, float)


def _test_points(d: int, scale: float, rng: Generator) -> list[Floats]:
    """Draw a dense, a sparse and a positive point of this scale."""
    dense, other, third = scale * rng.standard_normal((3, d))
    return [dense, np.where(np.abs(other) >= np.quantile(np.abs(other), 0.8), other, 0.0), np.abs(third)]


def _checked_value(penalty: Any, alpha: Floats) -> float:
    value = penalty.value(alpha.copy())
    if np.ndim(value) or not isinstance(np.asarray(value).item(), Real) or not value > -np.inf:
        raise InconsistencyError("`value` must give one number")
    return float(value)


def _check_value_and_prox(penalty: Any, d: int, rng: Generator) -> None:
    samples = {scale: _test_points(d, scale, rng) for scale in SCALES}
    for points in samples.values():
        for a, b in combinations([np.zeros(d), *points, 3 * points[0], -points[0]], 2):
            ends = _checked_value(penalty, a), _checked_value(penalty, b)
            if _checked_value(penalty, (a + b) / 2) > sum(ends) / 2 + TOLERANCE * sum(map(abs, ends)):
                raise InconsistencyError(
                    "`value` is not convex: at the midpoint of two points it is above its mean there"
                )
    for scale, points in samples.items():
        for v, step in product(points, STEPS):
            _check_prox(penalty, v, step * scale, rng)
    if has_dual_norm(penalty):
        for v in samples[1.0]:
            _check_dual_norm(penalty, v)


def _neighbours(u: Floats, v: Floats, rng: Generator) -> Iterator[Floats]:
    reach = np.linalg.norm(v - u) + np.linalg.norm(u)
    largest = np.where(np.abs(v) == np.abs(v).max(), v, 0.0)
    noise = rng.standard_normal(u.size)
    for direction in u, v - u, largest, noise, noise * (u != 0):
        if direction.any():
            for sign, nudge in product((1, -1), NUDGES):
                yield u + sign * nudge * reach * direction / np.linalg.norm(direction)


def _check_prox(penalty: Any, v: Floats, step: float, rng: Generator) -> None:
    """Check that (v − u)/step is a subgradient of h at u, which holds exactly if u is the prox of v."""
    u = _checked_result("prox", penalty.prox(v.copy(), step), v.size)
    s, here = (v - u) / step, _checked_value(penalty, u)
    for w in _neighbours(u, v, rng):
        noise = TOLERANCE * (abs(here) + np.abs(s) @ np.abs(w - u) + v @ v / step * TOLERANCE)
        if here == np.inf or _checked_value(penalty, w) < here + s @ (w - u) - noise:
            raise InconsistencyError(
                f"`prox` does not minimise step·value(u) + ‖u − v‖²/2, at step = {step:g}"
            )


def _check_dual_norm(penalty: Any, v: Floats) -> None:
    """Check that the subgradient at a prox that is not 0 has dual norm 1, as it must for a norm."""
    if not abs(_checked_value(penalty, 3 * v) - 3 * _checked_value(penalty, v)) <= TOLERANCE * _checked_value(
        penalty, v
    ):
        raise InconsistencyError("it has a `dual_norm`, but `value` is no norm: value(3α) is not 3·value(α)")
    size = penalty.dual_norm(v.copy())
    if np.ndim(size) or not 0 < size < np.inf:
        raise InconsistencyError("`dual_norm` must give one positive, finite number")
    for share in 0.1, 0.5, 0.99:
        step = share * float(size)
        found = penalty.dual_norm((v - penalty.prox(v.copy(), step)) / step)
        if not abs(found - 1) <= TOLERANCE / share:
            raise InconsistencyError(
                f"`dual_norm` is not the dual of `value`: it is {found:.6g} at a subgradient, and not 1"
            )
    if np.linalg.norm(penalty.prox(v.copy(), 1.001 * float(size))) > TOLERANCE * np.linalg.norm(v):
        raise InconsistencyError("`dual_norm` is not the dual of `value`: it is too small")


def _check_constraint(constraint: Constraint, d: int, rng: Generator) -> None:
    H, directions = ConstraintIndicator(constraint), _test_points(d, 1.0, rng) + _test_points(d, -1.0, rng)
    vertices = [_checked_result("vertex", constraint.vertex(s.copy()), d) for s in directions]
    size = max(float(np.linalg.norm(vertex)) for vertex in vertices) or 1.0
    outside = [scale * size * s / np.linalg.norm(s) for s in directions for scale in (0.3, 3, 100)]
    nearest = [_checked_result("project", constraint.project(v.copy()), d) for v in outside]

    def is_inside(point: Floats) -> bool:
        return bool(np.linalg.norm(H.prox(point, 1.0) - point) <= TOLERANCE * size)

    if not all(map(is_inside, nearest)):
        raise InconsistencyError("`project` moves a point that it gave itself")
    if not all(map(is_inside, vertices)):
        raise InconsistencyError("`vertex` gives a point that `project` moves, and so one outside the set")
    if not all(is_inside((a + b) / 2) for a, b in combinations(vertices + nearest[::4], 2)):
        raise InconsistencyError("its set is not convex: `project` moves the midpoint of two of its points")
    for s, vertex in zip(directions, vertices, strict=True):
        if max(s @ (point - vertex) for point in vertices + nearest) > TOLERANCE * size * np.linalg.norm(s):
            raise InconsistencyError("`vertex` does not maximise ⟨s, ·⟩ over the set")
    for v, p in zip(outside, nearest, strict=True):
        # At the nearest point, v − p points out of the set.
        if (v - p).any() and (v - p) @ (H.vertex(v - p) - p) > TOLERANCE * size * (size + np.linalg.norm(v)):
            raise InconsistencyError("`project` does not give the nearest point of the set")
