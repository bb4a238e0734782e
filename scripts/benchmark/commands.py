"""Whole commands: their start, their cost for each point, and how they grow."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from mpexp.data.leukemia import Leukemia
from scripts.benchmark.measure import Row, growth, mpexp, python
from tests import parts

EMPTY_HYDRA_APP = """
import hydra

@hydra.main(version_base="1.3")
def main(config):
    pass

main()
"""


PLAIN_RMP = """
from mpexp.algorithms.rmp import RegularizedMatchingPursuit

class Plain(RegularizedMatchingPursuit):
    pass
"""


def start() -> Iterator[Row]:
    Leukemia().table(10**9)
    imports, line = "import hydra, numba, scipy.linalg, pyarrow.parquet", "run algo=rmp data=leukemia"
    with TemporaryDirectory() as folder:
        turns = [
            (mpexp(f"{line} out={i}", folder)[0], python("-c", imports, folder=folder)[0]) for i in range(8)
        ]
    ours, theirs = map(min, zip(*turns, strict=True))
    yield Row(f"`mpexp {line}` over `{imports}`", f"{ours:.3g} s, {theirs:.3g} s", ours / theirs, at_most=1.5)


def first_run() -> Iterator[Row]:
    """Install the last commit into an empty folder, as pip does from a git URL, and time its first runs."""
    Leukemia().table(10**9)
    with TemporaryDirectory() as folder, patch.dict(os.environ, PYTHONPATH=f"{folder}/site"):
        source = f"git+{Path(__file__).parents[2].as_uri()}"
        install = "-m pip install --no-cache-dir --no-deps --target site"
        seconds = python(*install.split(), source, folder=folder)[0]
        for number, keys in enumerate(("data=leukemia", "data=leukemia loss=logistic", "data=sparse")):
            first, *later = (mpexp(f"run algo=rmp {keys} out={number}-{i}", folder)[0] for i in range(4))
            what = f"The first `mpexp run algo=rmp {keys}` after installing, over a later one"
            yield Row(what, f"{first:.3g} s, {min(later):.3g} s", first / min(later), at_most=2)
        usual = mpexp("run algo=rmp data=leukemia out=usual", folder)[0]
        yield Row("Installing mpexp itself, over a run", f"{seconds:.3g} s", seconds / usual)
        Path(folder, "plain.py").write_text(PLAIN_RMP)
        plain = mpexp("run algo=plain.py:Plain data=leukemia out=plain", folder)[0]
        yield Row("The same run with the NumPy form of `rmp`, over a run", f"{plain:.3g} s", plain / usual)


def _save_own_method(folder: str) -> None:
    Path(folder, "own/algo").mkdir(parents=True)
    Path(folder, "own/algo/mine.yaml").write_text("_target_: parts.Conjectured\ndivisor: 4")
    shutil.copy(parts.__file__, Path(folder, "own"))


def resume() -> Iterator[Row]:
    line = "run --config-dir own -m algo=mine seed=range(200) data.n=20 data.d=30"
    with TemporaryDirectory() as folder:
        _save_own_method(folder)
        first, again = (mpexp(line, folder)[0] for _ in range(2))
    what = "Resuming 200 runs of a NumPy method, of 10,000 steps, over computing them"
    yield Row(what, f"{again:.3g} s, {first:.3g} s", again / first, at_most=0.2)


def refute() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        _save_own_method(folder)
        mpexp("refute --config-dir own algo=mine tries=20", folder)
        seconds = mpexp("refute --config-dir own algo=mine", folder)[0]
    yield Row(
        "`mpexp refute` of a NumPy method whose bound stands, over 30 s",
        f"{seconds:.3g} s",
        seconds / 30,
        at_most=1,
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


def scale() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        mpexp("run out=warm", folder)
        by_d = (mpexp(f"run data.n=72 data.d={d} out=d", folder) for d in (7129, 71290))
        yield from growth("d = 71,290 over 7,129", *by_d)
        short, long = (mpexp(f"run lambda=1e-4 iters={k} out=k{k}", folder) for k in ("1e6", "1e7"))
        yield from growth("10⁷ steps over 10⁶", short, long)
        reading = mpexp("aggregate k1e7", folder)[1]
        measured = f"run {long[1]:.0f} MB, aggregate {reading:.0f} MB"
        yield Row("Memory of 10⁷ steps, over 500 MB", measured, max(long[1], reading) / 500, at_most=1)
        runs = (mpexp(f"run -m seed=range({count}) out=r{count}", folder) for count in (100, 1000))
        yield from growth("1,000 runs over 100", *runs)
        yield from growth(
            "`aggregate` of the same", *(mpexp(f"aggregate r{count}", folder) for count in (100, 1000))
        )


def reproduce() -> Iterator[Row]:
    Leukemia().table(10**9)
    with TemporaryDirectory() as folder:
        mpexp("reproduce fig9 out=warm", folder)
        for what, limit in ("from an empty folder", 25), ("repeated", 3):
            seconds = mpexp("reproduce strict=true", folder)[0]
            yield Row(
                f"`mpexp reproduce` {what}, over {limit} s", f"{seconds:.3g} s", seconds / limit, at_most=1
            )


def study() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        mpexp("run sweep=dimension out=demo", folder)
        warm = min(mpexp(f"run out={i}", folder)[0] for i in range(3))
        first, again = (mpexp("aggregate demo", folder)[0] for _ in range(2))
        yield Row(
            "`aggregate` of the demo, over a warm `mpexp run`",
            f"{first:.3g} s, {warm:.3g} s",
            first / warm,
            at_most=3,
        )
        yield Row("The same repeated, over the first", f"{again:.3g} s", again / first)
        for count in 100, 10_000:
            mpexp(
                f"run -m seed=range({count // 10}) lambda=logspace(0.1,1,10) data.n=5 data.d=5 "
                f"iters=50 out=r{count}",
                folder,
            )
        for command in "list {} lambda=1", "table {}":
            for turn, target in ("first", None), ("second", 2):
                small, large = (mpexp(command.format(f"r{count}"), folder)[0] for count in (100, 10_000))
                what = f"`{command.split()[0]}` of 10,000 runs over 100, the {turn} time"
                yield Row(what, f"{large:.3g} s, {small:.3g} s", large / small, at_most=target)
