"""Compute the step of regularized matching pursuit for any separable penalty H. It solves

    max over z ≥ 0 of  −z²/2L1 + Σ_i min over b of [ g_i b + z|b| + H_i(α_i + b) ].

The derivative in z is ‖b(z)‖₁ − z/L1, which falls. Its sign change is bracketed to the last bit.
"""

import numpy as np

from mpexp._internal.arrays import EPS, Floats
from mpexp.problem.separable import SeparableTerm


def generalized_step(alpha: Floats, g: Floats, H: SeparableTerm, L1: float) -> Floats:
    """Return the next iterate of regularized matching pursuit under any separable penalty."""
    violation = H.violation(alpha, g)
    movers = np.flatnonzero(violation != 0)
    if movers.size == 0:
        return alpha

    def destinations(z: Floats) -> Floats:
        """α + b(z) on the movers, one row for each z. Of equal inner minima, the nearest."""
        direction, start = np.sign(violation[movers]), alpha[movers]
        end = H.minimiser_along(-g[movers] - direction * z[:, None], direction)
        return np.where(((end - start) * direction > 0) & (z[:, None] < abs(violation[movers])), end, start)

    low, high = 0.0, float(np.abs(violation).max())
    resolution = 2 * EPS * high
    while high - low > resolution:
        # Many cuts at once cost no more than one, once few coordinates are left.
        cuts = min(max(2048 // movers.size, 2), 256)
        z = low + (high - low) / cuts * np.arange(1, cuts)
        too_far = np.count_nonzero(np.abs(destinations(z) - alpha[movers]).sum(axis=1) > z / L1)
        low, high = (z[too_far - 1] if too_far else low), (z[too_far] if too_far < z.size else high)
        movers = movers[np.abs(violation[movers]) > low]

    # Between the two ends the inner minimum is not unique: spend what is left of ‖b‖₁ = z/L1 in index order.
    far, near = destinations(np.array([low, high]))
    left = high / L1 - np.abs(near - alpha[movers]).sum()
    for i in np.flatnonzero(far != near):
        room = abs(far[i] - near[i])
        if room > left:
            near[i] += np.sign(far[i] - near[i]) * max(left, 0.0)
            break
        near[i], left = far[i], left - room
    new = alpha.copy()
    new[movers] = near
    return new
