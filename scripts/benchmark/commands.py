"""Whole commands: their start, their cost for each point, and how they grow."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from mpexp.data.leukemia import Leukemia
from scripts.benchmark.measure import Row, mpexp, python

EMPTY_HYDRA_APP = """
import hydra

@hydra.main(version_base="1.3")
def main(config):
    pass

main()
"""


def start() -> Iterator[Row]:
    imports = "import hydra, numba, scipy.linalg, pyarrow.parquet"
    with TemporaryDirectory() as folder:
        turns = [
            (mpexp(f"run out={i}", folder)[0], python("-c", imports, folder=folder)[0]) for i in range(6)
        ]
    ours, theirs = map(min, zip(*turns, strict=True))
    yield Row(
        f"A warm `mpexp run` over `{imports}`", f"{ours:.3g} s, {theirs:.3g} s", ours / theirs, at_most=2
    )


def sweep() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        Path(folder, "app.py").write_text(EMPTY_HYDRA_APP)
        mpexp("run out=warm", folder)
        one, many = (python("app.py", "-m", f"+x=range({count})", folder=folder)[0] for count in (1, 501))
        theirs = (many - one) / 500
        for over, axis in ("λ", "lambda_ratio=logspace(0.1,1,{})"), ("seeds", "seed=range({})"):
            one, many = (
                mpexp(f"run -m {axis.format(k)} iters=100 jobs=1 out={over}{k}", folder)[0] for k in (1, 501)
            )
            ours = (many - one) / 500
            what = f"An extra point over an empty Hydra job: 500 {over}, 50×500, 100 steps"
            yield Row(
                what.replace("500 λ", "500 values of λ"),
                f"{1e3 * ours:.3g} ms, {1e3 * theirs:.3g} ms",
                ours / theirs,
                at_most=0.2,
            )


def _growth(what: str, small: tuple[float, float], large: tuple[float, float]) -> Iterator[Row]:
    yield Row(f"Time, {what}", f"{large[0]:.3g} s, {small[0]:.3g} s", large[0] / small[0], at_most=10)
    yield Row(f"Memory, {what}", f"{large[1]:.0f} MB, {small[1]:.0f} MB", large[1] / small[1], at_most=10)


def scale() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        mpexp("run out=warm", folder)
        by_d = (mpexp(f"run data.n=72 data.d={d} out=d", folder) for d in (7129, 71290))
        yield from _growth("d = 71,290 over 7,129", *by_d)
        short, long = (mpexp(f"run lambda=1e-4 iters={k} out=k{k}", folder) for k in ("1e6", "1e7"))
        yield from _growth("10⁷ steps over 10⁶", short, long)
        reading = mpexp("aggregate k1e7", folder)[1]
        measured = f"run {long[1]:.0f} MB, aggregate {reading:.0f} MB"
        yield Row("Memory of 10⁷ steps, over 500 MB", measured, max(long[1], reading) / 500, at_most=1)
        runs = (mpexp(f"run -m seed=range({count}) out=r{count}", folder) for count in (100, 1000))
        yield from _growth("1,000 runs over 100", *runs)
        yield from _growth(
            "`aggregate` of the same", *(mpexp(f"aggregate r{count}", folder) for count in (100, 1000))
        )


def reproduce() -> Iterator[Row]:
    Leukemia().table(10**9)
    with TemporaryDirectory() as folder:
        mpexp("reproduce fig9 out=warm", folder)
        for what, limit in ("from an empty folder", 90), ("repeated", 25):
            seconds = mpexp("reproduce strict=true", folder)[0]
            yield Row(
                f"`mpexp reproduce` {what}, over {limit} s", f"{seconds:.3g} s", seconds / limit, at_most=1
            )
