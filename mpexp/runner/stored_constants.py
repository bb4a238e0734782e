"""Give a run the constants that its key `bounds` asks for, reading the SDP's bound on mu1 from its file."""

from functools import partial

from mpexp.problem.matrix import Matrix
from mpexp.problem.problem import Problem
from mpexp.runner.plan import Planner
from mpexp.runner.point import SweepPoint
from mpexp.runner.reuse.stored_files import StoredFiles
from mpexp.store.decoding import read_geometry
from mpexp.store.records import StoredGeometry
from mpexp.theory.sdp import SdpSolver, mu1_lower_bound, sdp_matrices

LARGEST_LOCAL_SDP = 100  # atoms in a support


class StoredConstants:
    """Finds the geometry files that a sweep stored before its runs."""

    def __init__(self) -> None:
        self._planner, self._files = Planner(), StoredFiles()

    def attach(self, point: SweepPoint, problem: Problem) -> tuple[Problem, str]:
        """Return the problem with the constants that `bounds` asks for, and what proves its mu1."""
        settings = point.settings
        if not point.needs_sdp:
            return problem._with_constants(settings.detail.bounds in ("spectral", "sdp")), "spectral"
        whole = read_geometry(self._files.look_up(self._planner.geometry_point_for_run(point)).point.path)
        return problem._with_constants(
            True, partial(_mu1_lower_bound, whole, settings.sdp)
        ), whole.mu1_lower_by


def _mu1_lower_bound(whole: StoredGeometry, sdp: SdpSolver, matrix: Matrix) -> float:
    """Return the stored bound for all the columns, or solve an SDP of its own for a small support."""
    if matrix.d == whole.d:
        return whole.mu1_lower
    if whole.mu1_lower_by == "sdp" and matrix.rank == matrix.d <= LARGEST_LOCAL_SDP:
        return max(matrix.mu1_spectral, mu1_lower_bound(matrix, sdp.solve(*sdp_matrices(matrix))[0]))
    return matrix.mu1_spectral
