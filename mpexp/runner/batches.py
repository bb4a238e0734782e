"""Cut a sweep into batches, so that points which share data or an optimum stay together."""

from collections import defaultdict
from math import ceil, inf

from mpexp._internal import workers
from mpexp.runner.point import SweepPoint

LONGEST = 200_000  # steps: a run that may take more is usually ended by `tol`
BATCHES_A_WORKER = 4  # enough to even out their loads


def split_into_batches(points: list[SweepPoint], count: int) -> list[list[SweepPoint]]:
    """Split points into about `count` batches or more, each on one data set.

    Points with the same problem stay side by side.
    """
    by_data = defaultdict(list)
    for point in points:
        by_data[point.data_key].append(point)
    most_points, most_work = ceil(len(points) / count), estimated_work(points) / count
    cut: list[list[SweepPoint]] = []
    for group in by_data.values():
        load = inf
        for point in sorted(group, key=lambda point: point.problem_key):
            if load >= most_work or len(cut[-1]) >= most_points:
                cut.append([])
                load = 0
            cut[-1].append(point)
            load += estimated_work([point])
    return sorted(cut, key=estimated_work, reverse=True)


def estimated_work(batch: list[SweepPoint]) -> int:
    """Estimate the cost of a batch of points, so that the longest batches can start first."""
    steps = (min(point.step_limit, LONGEST) if point.kind == "run" else 0 for point in batch)
    return sum(point.n * point.d * (min(point.n, point.d) + k) for point, k in zip(batch, steps, strict=True))


def batches_for_workers(points: list[SweepPoint], jobs: int | None) -> list[list[SweepPoint]]:
    """Split points into a few batches for each of `jobs` local workers."""
    return split_into_batches(points, 1 if jobs == 1 else BATCHES_A_WORKER * (jobs or workers.cpu_count()))


def unimportable_objects(points: list[SweepPoint]) -> dict[str, object]:
    """Return, by name, the Python objects of these points that another process could not rebuild."""
    given = {
        id(part.instance): (part.name, part.instance) for point in points for part in point.settings.parts
    }
    given |= {
        id(m.function): (m.name, m.function) for point in points for m in point.settings.detail.measures
    }
    return {name: thing for name, thing in given.values() if not workers.is_importable(thing)}
