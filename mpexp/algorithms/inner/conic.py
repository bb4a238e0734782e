"""Solve a step of the ultimate method as it is written, with any solver that CVXPY knows."""

import warnings

import cvxpy as cp
import numpy as np

from mpexp._internal.arrays import Floats
from mpexp._internal.errors import SolverError


class ConicStepSolver:
    def __init__(self, B: Floats, lam: float, L1: float, solver: str) -> None:
        self.lam, self.L1, self.solver = lam, L1, solver.upper()
        d = B.shape[1]
        self.alpha, self.g = cp.Parameter(d, value=np.zeros(d)), cp.Parameter(d, value=np.zeros(d))
        self.beta, self.nu = cp.Variable(d), cp.Variable(d)
        # Divided by L1, so that the solver's tolerances do not depend on the data's units.
        model = self.g @ self.beta + cp.square(cp.norm1(self.beta)) / 2 + lam / L1 * cp.norm1(self.nu)
        self.program = cp.Problem(cp.Minimize(model), [B @ (self.nu - self.beta) == B @ self.alpha])
        self.program.get_problem_data(self.solver)  # compiles

    def step(self, alpha: Floats, g: Floats) -> Floats:
        self.alpha.value, self.g.value = alpha, g / self.L1
        for warm_start in (True, False):
            try:
                with warnings.catch_warnings(action="ignore"):
                    self.program.solve(solver=self.solver, warm_start=warm_start)
                outcome = self.program.status
            except cp.SolverError as error:
                outcome = str(error)
            if outcome == cp.OPTIMAL:
                return np.asarray(self.nu.value if self.lam > 0 else alpha + self.beta.value)
        raise SolverError(f"{self.solver} did not solve the inner program: {outcome}")
