"""Minimise a quadratic model plus λ‖α‖₁ on its Gram matrix, by coordinate descent or exactly.

The exact way is that of active_set.py, on a Cholesky factor RᵀR that is updated and never recomputed.
"""

from math import copysign, hypot, inf, sqrt
from typing import NamedTuple

from mpexp._internal.arrays import Floats, Indices
from mpexp._internal.kernels.jit import inner_kernel, kernel, vector_kernel
from mpexp._internal.kernels.vectors import PenaltyWeights, add_scaled, descent_slope, dot, scalar_prox

DEPENDENT = 1e-11  # of a column's square: less than this outside the active ones is rounding
SAVING = 1 + 1e-12  # a swap must save more of ‖α‖₁ than rounding could
MOST_ENTERING = 12  # at once, and one for so many active atoms:
ACTIVE_FOR_EACH = 16
ROUNDS_AN_ATOM, LEAST_ROUNDS = 10, 50  # more can only be a cycle that rounding has made


class GramModel(NamedTuple):
    gram: Floats  # with any ridge; only the first alpha.size rows and columns count
    H: PenaltyWeights  # without it
    alpha: Floats
    g: Floats
    noise: Floats  # a violation below this is rounding
    R: Floats
    active: Indices  # in the factor's order
    size: Indices  # one entry: how many are active
    sign: Floats  # 0 unless active
    before: Floats
    defect: Floats
    step: Floats


@kernel
def coordinate_passes(m: GramModel, count: int) -> None:
    """Take cyclic passes of coordinate descent on the model."""
    for _ in range(count):
        for j in range(m.alpha.size):
            L = m.gram[j, j]
            new = scalar_prox(m.H, m.alpha[j] - m.g[j] / L, L)
            if new != m.alpha[j]:
                add_scaled(m.g, new - m.alpha[j], m.gram[j])
                m.alpha[j] = new


@inner_kernel
def _forward_substitution(R: Floats, v: Floats) -> None:
    for i in range(v.size):
        v[i] /= R[i, i]
        add_scaled(v[i + 1 :], -v[i], R[i, i + 1 :])


@inner_kernel
def _back_substitution(R: Floats, v: Floats) -> None:
    for i in range(v.size - 1, -1, -1):
        v[i] = (v[i] - dot(v[i + 1 :], R[i, i + 1 :])) / R[i, i]


@vector_kernel
def _givens_rotation(upper: Floats, lower: Floats, c: float, s: float) -> None:
    for i in range(upper.size):
        upper[i], lower[i] = c * upper[i] + s * lower[i], c * lower[i] - s * upper[i]


@inner_kernel
def _drop_from_factor(m: GramModel, position: int) -> None:
    R, last = m.R, m.size[0] - 1
    m.alpha[m.active[position]] = m.sign[m.active[position]] = 0.0
    for i in range(last + 1):
        row = R[i, max(position, i - 1) : last + 1]
        for k in range(row.size - 1):
            row[k] = row[k + 1]
    for i in range(position, last):
        m.active[i], m.defect[i] = m.active[i + 1], m.defect[i + 1]
        length = hypot(R[i, i], R[i + 1, i])
        _givens_rotation(R[i, i:last], R[i + 1, i:last], R[i, i] / length, R[i + 1, i] / length)
    m.size[0] = last


@inner_kernel
def _advance(m: GramModel, scale: float, longest: float) -> tuple[float, int]:
    """Move the active atoms along scale·step, until one reaches zero. Give the length, and that one."""
    blocked = -1
    for i in range(m.size[0]):
        j, rate = m.active[i], scale * m.step[i]
        if rate * m.sign[j] < 0 and -m.alpha[j] / rate < longest:
            longest, blocked = max(-m.alpha[j] / rate, 0.0), i
    for i in range(m.size[0] if longest < inf else 0):
        m.alpha[m.active[i]] += longest * scale * m.step[i]
    return longest, blocked


@inner_kernel
def _admit(m: GramModel, j: int, sign: float, may_swap: bool) -> bool:
    """Add an atom to the factor.

    One that depends on the active atoms is moved until it, or another, reaches zero.
    """
    while True:
        s = m.size[0]
        inside = m.step[:s]
        for i in range(s):
            inside[i] = m.gram[j, m.active[i]]
        _forward_substitution(m.R, inside)
        outside = m.gram[j, j] - dot(inside, inside)
        if outside > DEPENDENT * m.gram[j, j] and s < len(m.R):
            for i in range(s):
                m.R[i, s] = inside[i]
            m.R[s, s] = sqrt(outside)
            m.active[s], m.sign[j] = j, sign
            m.size[0] = s + 1
            return True
        if not may_swap:
            return False
        _back_substitution(m.R, inside)
        saved = 0.0
        for i in range(s):
            saved += sign * inside[i] * m.sign[m.active[i]]
        grows = saved > SAVING
        direction = sign if grows else -sign
        length, blocked = _advance(m, -direction, inf if grows else abs(m.alpha[j]))
        if blocked < 0:
            m.alpha[j] = 0.0
            return False
        m.alpha[j] += direction * length
        _drop_from_factor(m, blocked)


@inner_kernel
def _minimise_on_active(m: GramModel) -> None:
    """Minimise over the active atoms, keeping their signs."""
    for i in range(m.size[0]):
        m.defect[i] = -m.g[m.active[i]] - m.H.weight * m.sign[m.active[i]]
    while True:
        step = m.step[: m.size[0]]
        for i in range(step.size):
            step[i] = m.defect[i]
        _forward_substitution(m.R, step)
        _back_substitution(m.R, step)
        length, blocked = _advance(m, 1.0, 1.0)
        if blocked < 0:
            break
        for i in range(step.size):
            m.defect[i] *= 1 - length
        _drop_from_factor(m, blocked)
    for j in range(m.alpha.size):
        if m.alpha[j] != m.before[j]:
            add_scaled(m.g, m.alpha[j] - m.before[j], m.gram[j])
            m.before[j] = m.alpha[j]


@inner_kernel
def _worst_violator(m: GramModel) -> int:
    """Return the inactive atom that most violates the optimality conditions, or −1."""
    worst, most = -1, 0.0
    for j in range(m.alpha.size):
        gain = descent_slope(m.g[j], m.H.side) - m.H.weight
        if gain > most and gain > m.noise[j] and m.sign[j] == 0:
            worst, most = j, gain
    return worst


@kernel
def minimise_exactly(m: GramModel, entering: Indices) -> bool:
    """Run the active-set method, adding `entering` first. Tell whether it reached the minimum."""
    entered, is_settled = 0, False
    for _ in range(LEAST_ROUNDS + ROUNDS_AN_ATOM * m.alpha.size):
        # Several atoms enter at once: that saves solves, and at least one of them stays.
        count = entering.size - entered
        if count == 0:
            count = min(1 + m.size[0] // ACTIVE_FOR_EACH, MOST_ENTERING)
        for turn in range(count):
            if entered < entering.size:
                j = entering[entered]
                sign, may_swap = copysign(1.0, m.alpha[j]), True
                entered += 1
            else:
                j = _worst_violator(m)
                if j < 0 and turn == 0 and is_settled:
                    return True
                if j < 0:
                    break
                sign, may_swap = -copysign(1.0, m.g[j]), turn == 0
            is_stuck = not _admit(m, j, sign, may_swap) and m.alpha[j] == m.before[j]
            if is_stuck and may_swap:  # rounding hides whether it gains
                return False
            if is_stuck:
                break
        _minimise_on_active(m)
        is_settled = True
    return False
