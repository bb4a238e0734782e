"""Check that the value, slope and smoothness of a user's loss agree, by finite differences."""

from numbers import Real
from typing import Any

import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.builtin import is_builtin
from mpexp._internal.errors import UserError, error_message
from mpexp.problem.losses.loss import Loss

TARGETS = 12


def check_loss(loss: Loss, y: Floats) -> None:
    """Raise an error if a user's loss contradicts itself near these targets. Passing is no proof."""
    if is_builtin(type(loss)):
        return
    try:
        with np.errstate(all="ignore"):
            fault = _find_inconsistency(loss, np.sort(y)[np.linspace(0, y.size - 1, TARGETS).astype(int)])
    except Exception as error:  # the user's own code may raise anything
        fault = f"trying its value and slope raised {error_message(error)}"
    if fault:
        raise UserError(f"The loss {type(loss).__name__} is refused: {fault}.")


def _find_inconsistency(loss: Loss, targets: Floats) -> str | None:
    smoothness: Any = getattr(loss, "smoothness", None)
    if not (isinstance(smoothness, Real) and 0 < float(smoothness) < np.inf):
        return f"`smoothness` must be a positive number, the largest ℓ″; got {smoothness!r}"
    reach = np.geomspace(1e-3, 10, 33) * (np.abs(targets).max() or 1.0)
    offsets = np.concatenate([-reach, [0], reach])
    for target in np.unique(targets):
        x = np.unique(np.concatenate([offsets, target + offsets]))
        x = x[np.append(True, np.diff(x) > reach[0] / 100)]
        y = np.full(x.size, target)
        slope = loss.slope(x, y)
        if np.shape(slope) != x.shape or not np.isfinite(slope).all():
            return "`slope` must give one finite number for each entry of x"
        if np.ndim(mean := loss.value(x, y)) or not np.isfinite(mean):
            return "`value` must give one finite number, the mean loss"
        each = np.array([loss.value(x[i : i + 1], y[:1]) for i in range(x.size)])
        if abs(mean - each.mean()) > 1e-9 * np.abs(each).mean():
            return "`value` must be the mean of the loss over the entries, not their sum"
        h = reach[0] / 100
        above, below = loss.slope(x + h, y), loss.slope(x - h, y)
        rise = np.array(
            [loss.value(np.array([t + h]), y[:1]) - loss.value(np.array([t - h]), y[:1]) for t in x]
        )
        difference, noise = rise / (2 * h), 1e-13 * np.abs(each).max() / h + 1e-9 * np.abs(slope).max()
        # For any convex loss the difference lies between the slopes at its two ends.
        wrong = (difference > np.maximum(above, below) + noise) | (
            difference < np.minimum(above, below) - noise
        )
        if wrong.any():
            i = np.argmax(np.abs(difference - slope) * wrong)
            return (
                f"`slope` is not the derivative of `value`: at x = {x[i]:.6g}, y = {target:.6g} it is "
                f"{slope[i]:.6g}, and finite differences give {difference[i]:.6g}"
            )
        bends = np.concatenate([(above - below) / (2 * h), np.diff(slope) / np.diff(x)])
        noise = 1e-6 * float(smoothness) + 1e-13 * np.abs(slope).max() / h
        if bends.min() < -noise:
            return f"`slope` falls in places for y = {target:.6g}, so the loss is not convex"
        if bends.max() > smoothness + noise:
            return f"`smoothness` is {smoothness:g}, but `slope` rises at a rate of {bends.max():.6g}"
    return None
