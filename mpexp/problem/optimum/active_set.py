"""Minimise ‖Aα − b‖² / 2n + H(α) exactly, by an active-set method on a QR factorisation.

The active columns stay independent, and their QR factors are updated, never recomputed. An atom that
depends on them enters by a move inside the kernel of A, which pushes another out. So duplicate, zero
and dependent columns need no special case, and no tolerance is absolute.
"""

from typing import Any

import numpy as np
from scipy.linalg import qr_delete
from scipy.linalg.blas import dtrsv

from mpexp._internal.arrays import EPS, Floats
from mpexp.problem.separable import SeparableTerm

NOISE = 4  # times the rounding of a column's product with the residual: a smaller gain is none
DEPENDENT = 1e-11  # of a column's norm: less than this outside the active ones is rounding
NO_PART = 1e-12  # of a dependent column's largest coordinate in them: a smaller one is 0
SAVING = 1 + 8 * EPS  # a swap must save more of ‖α‖₁ than rounding could


class ActiveSetSolver:
    def __init__(self, A: Floats, b: Floats, H: SeparableTerm) -> None:
        self.A, self.H = A, H
        self.n, self.d = A.shape
        # A ridge is d more rows of least squares.
        self.b = np.concatenate([b, np.zeros(self.d if H.ridge else 0)])
        self.alpha, self.sign = np.zeros(self.d), np.zeros(self.d)
        self.atoms = np.zeros(0, np.int64)
        self.Q: Any = np.zeros((self.b.size, 0))
        self.R: Any = np.zeros((0, 0))

    def solve(self, start: Floats) -> Floats:
        """Return the minimiser. Only the entries of `start` on independent columns are used."""
        for j in np.flatnonzero(start).tolist():
            if self._append(j) is None:
                self.alpha[j], self.sign[j] = start[j], np.sign(start[j])
        norms = np.sqrt(np.einsum("ij,ij->j", self.A, self.A))
        # Below this, a column's correlation with the residual is rounding.
        floor = EPS * np.linalg.norm(self.b) if self.H.weight == 0 else 0.0
        seen: set[bytes] = set()
        barred = np.zeros(self.d, bool)
        while True:
            residual = self._minimise_on_active()
            pull = self.A.T @ residual[: self.n] / self.n
            gain = (pull if self.H.nonnegative else np.abs(pull)) - self.H.weight
            noise = NOISE * norms * (EPS * np.linalg.norm(residual) + floor) / self.n
            gain[(self.sign != 0) | barred | (gain <= noise)] = 0.0
            j = int(np.argmax(gain))
            if gain[j] <= 0:
                return self.alpha
            # G falls at each pass, so only rounding can bring a face back: then that atom gains nothing.
            face = np.sort((self.atoms + 1) * self.sign[self.atoms]).tobytes()
            if face in seen or not self._enter(j, np.sign(pull[j])):
                barred[j] = True
                seen.discard(face)
            else:
                seen.add(face)

    def _solve_R(self, v: Floats, transposed: bool = False) -> Floats:
        return dtrsv(self.R, v, trans=int(transposed)) if v.size else v

    def _split(self, v: Floats) -> tuple[Floats, Floats]:
        """Split v as Q·inside + outside. Two passes keep `outside` orthogonal even when it is tiny."""
        inside = self.Q.T @ v
        outside = v - self.Q @ inside
        again = self.Q.T @ outside
        return inside + again, outside - self.Q @ again

    def _append(self, j: Any) -> Floats | None:
        """Factor column j in; or, if it depends on the active ones, return its coordinates in them."""
        column = np.zeros(self.b.size)
        column[: self.n] = self.A[:, j]
        if self.H.ridge:
            column[self.n + j] = np.sqrt(self.n * self.H.ridge)
        inside, outside = self._split(column)
        length = np.linalg.norm(outside)
        if length <= DEPENDENT * np.linalg.norm(column):
            return self._solve_R(inside)
        s = self.atoms.size
        Q, R = np.empty((self.b.size, s + 1), order="F"), np.zeros((s + 1, s + 1), order="F")
        Q[:, :s], Q[:, s] = self.Q, outside / length
        R[:s, :s], R[:s, s], R[s, s] = self.R, inside, length
        self.Q, self.R, self.atoms = Q, R, np.append(self.atoms, j)
        return None

    def _advance(self, direction: Floats, longest: float) -> float | None:
        """Move the active atoms until one reaches zero, drop it and return the length; None if none does."""
        falling = np.flatnonzero(direction * self.sign[self.atoms] < 0)
        lengths = -self.alpha[self.atoms[falling]] / direction[falling]
        if not falling.size or lengths.min() > longest:
            return None
        position, length = falling[np.argmin(lengths)], max(float(lengths.min()), 0.0)
        self.alpha[self.atoms] += length * direction
        self.alpha[self.atoms[position]] = self.sign[self.atoms[position]] = 0.0
        self.atoms = np.delete(self.atoms, position)
        s = self.atoms.size
        if s:
            self.Q, self.R = qr_delete(self.Q, self.R, position, which="col", check_finite=False)
        self.Q, self.R = self.Q[:, :s], np.asfortranarray(self.R[:s, :s])
        return length

    def _enter(self, j: int, sign: float) -> bool:
        while (coordinates := self._append(j)) is not None:
            coordinates[np.abs(coordinates) < NO_PART * np.abs(coordinates).max(initial=0)] = 0.0
            saves = self.H.weight > 0 and sign * coordinates @ self.sign[self.atoms] > SAVING
            length = self._advance(-sign * coordinates, np.inf) if saves else None
            if length is None:
                self.alpha[j] = 0.0
                return False
            self.alpha[j] += sign * length
        self.sign[j] = sign
        return True

    def _minimise_on_active(self) -> Floats:
        """Minimise over the active atoms, keeping their signs. Returns b − Aα, accurate even if tiny."""
        while True:
            inside, outside = self._split(self.b)
            shift = self._solve_R(self.n * self.H.weight * self.sign[self.atoms], transposed=True)
            target = self._solve_R(inside - shift)
            if self._advance(target - self.alpha[self.atoms], 1.0) is None:
                self.alpha[self.atoms] = target
                return np.asarray(outside + self.Q @ shift)
