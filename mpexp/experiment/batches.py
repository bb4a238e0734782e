"""Cut a sweep into batches, so that points which share data or an optimum stay together."""

from collections import defaultdict
from math import ceil, inf

from mpexp.experiment.point import Point

LONGEST = 200_000  # steps: a run that may take more is usually ended by `tol`


def batches(points: list[Point], count: int) -> list[list[Point]]:
    """About `count` batches or more, each on one set of data, with equal problems side by side."""
    by_data = defaultdict(list)
    for point in points:
        by_data[point.data_key].append(point)
    most_points, most_work = ceil(len(points) / count), work(points) / count
    cut: list[list[Point]] = []
    for group in by_data.values():
        load = inf
        for point in sorted(group, key=lambda point: point.problem_key):
            if load >= most_work or len(cut[-1]) >= most_points:
                cut.append([])
                load = 0
            cut[-1].append(point)
            load += work([point])
    return sorted(cut, key=work, reverse=True)


def work(batch: list[Point]) -> int:
    """A rough size, so that the longest batches do not come last."""
    steps = (min(point.settings.iters, LONGEST) if point.kind == "run" else 0 for point in batch)
    return sum(point.n * point.d * (min(point.n, point.d) + k) for point, k in zip(batch, steps, strict=True))
