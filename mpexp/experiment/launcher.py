"""Hand batches of points to a Hydra launcher. A job reads its points from a file, and reports to another."""

import json
import os
import pickle
import socket
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig

from mpexp.config.composer import Composer, make_importable
from mpexp.config.overrides import spell
from mpexp.experiment.batches import batches, work
from mpexp.experiment.messages import Outcome, Partway
from mpexp.experiment.point import Point
from mpexp.experiment.resume import Shelf
from mpexp.experiment.runner import Runner
from mpexp.inputs.errors import describe
from mpexp.system import workers
from mpexp.system.atomic import replacing

QUIET = [
    "hydra.output_subdir=null",
    "hydra/job_logging=none",
    "hydra/hydra_logging=none",
    "hydra.job.chdir=false",
]
ASK_EVERY = 15.0  # seconds between questions to the scheduler
LAG = 10.0  # seconds for which a network file system may hide a new file


@dataclass
class Job:
    folder: Path
    importable: list[Path]  # the first is the working folder
    submitter: tuple[str, int]

    def __call__(self, config: DictConfig) -> None:
        if self.submitter == (socket.gethostname(), os.getppid()):
            workers.end_with(os.getppid())
        os.chdir(self.importable[0])
        make_importable(self.importable)
        runner, shelf, stop = Runner(), Shelf(), self.folder / "stop"
        with (self.folder / f"outcomes-{config.batch}.jsonl").open(
            "a", buffering=1, encoding="utf-8"
        ) as outcomes:

            def send(message: Outcome | Partway) -> None:
                if isinstance(message, Outcome):
                    outcomes.write(json.dumps(message) + "\n")
                    if message.failure and point.settings.fail_fast:
                        stop.touch()

            for point in pickle.loads((self.folder / f"batch-{config.batch}.pickle").read_bytes()):
                if stop.exists():
                    break
                if not shelf.is_done(point):  # a job that was queued again has done some already
                    runner(point, send)
                else:
                    send(Outcome(str(point.path), None, stored=True))


@dataclass
class HydraLaunch:
    composer: Composer
    words: list[str]

    def __call__(self, points: list[Point], receive: workers.Send) -> None:
        home = points[0].settings.out.resolve() / "launcher"
        home.mkdir(exist_ok=True)
        folder = Path(mkdtemp(prefix=f"{points[0].kind}-", dir=home))
        jobs = _balanced(points, points[0].settings.batches)
        for k, job in enumerate(jobs):
            with replacing(folder / f"batch-{k}.pickle") as file:
                pickle.dump(job, file)

        reported: set[str] = set()

        def forward(outcome: Outcome) -> None:
            reported.add(outcome.path)
            receive(outcome)

        ended = threading.Event()
        follower = threading.Thread(target=_follow, args=(folder, len(jobs), forward, ended))
        follower.start()
        try:
            fates = self._launch(folder, len(jobs))
            deadline = time.monotonic() + LAG
            while (
                len(reported) < len(points) and time.monotonic() < deadline and not (folder / "stop").exists()
            ):
                time.sleep(0.1)
                for point in points:
                    if str(point.path) not in reported and point.path.exists() and Shelf().is_done(point):
                        forward(Outcome(str(point.path), None, stored=True))
        finally:
            ended.set()
            follower.join()
        if not (folder / "stop").exists():
            for job, fate in zip(jobs, fates, strict=True):
                for point in job:  # those that have reported are not counted twice
                    receive(Outcome(str(point.path), f"{fate} (logs: {folder})"))

    def _launch(self, folder: Path, count: int) -> list[str]:
        """Wait for every job, and say what befell each, should some of its runs be missing."""
        config = self.composer.whole([*self.words, *QUIET, spell("hydra.sweep.dir", str(folder))])
        context = HydraContext(self.composer.hydra.config_loader, Callbacks())
        task = Job(folder, self.composer.importable, (socket.gethostname(), os.getpid()))
        try:
            launcher = Plugins.instance().instantiate_launcher(context, task, config)
            with _without_waiting("submitit" in config.hydra.launcher._target_):
                returns = launcher.launch([[f"+batch={k}"] for k in range(count)], initial_job_idx=0)
        except Submitted as submitted:
            returns = _wait_for(*submitted.args)
        except Exception as error:
            return [_fate(error)] * count
        return [_fate_of(returned) for returned in returns]


def _wait_for(jobs: list[Any]) -> list[Any]:
    """Where Slurm keeps no accounts, submitit would wait for a killed job for ever. So ask the queue too."""
    left, absent, asked = list(jobs), set[str](), time.monotonic()
    while left := [job for job in left if not job.done()]:
        time.sleep(0.5)
        if type(left[0]).__name__ == "SlurmJob" and time.monotonic() - asked > ASK_EVERY:
            queue = subprocess.run(
                ["squeue", "--me", "--noheader", "--array", "--format=%i"],
                capture_output=True,
                text=True,
                check=False,
            )
            now = set() if queue.returncode else {job.job_id for job in left} - set(queue.stdout.split())
            left = [job for job in left if job.job_id not in now & absent]  # lost, if absent twice
            absent, asked = now, time.monotonic()
    return jobs


def _fate_of(job: Any) -> str:
    """Of a submitit job that has ended, or of what a launcher gave back for one."""
    try:
        if hasattr(job, "job_id"):
            if not job.paths.result_pickle.exists():
                return f"its job {job.job_id} was killed or lost"
            job = job.result()
        _ = job.return_value  # raises what the job raised
    except Exception as error:
        return _fate(error)
    return "its job ended early"


def _fate(error: Exception) -> str:
    return f"its job did not finish: {describe(error).splitlines()[0]}"


class Submitted(Exception):
    """Carries the jobs out of Hydra's plugin, which would stop waiting at the first one that dies."""


@contextmanager
def _without_waiting(is_submitit: bool) -> Iterator[None]:
    if not is_submitit:
        yield
        return
    executor = import_module("submitit").AutoExecutor
    submit = executor.map_array

    def only_submit(*arguments: Any) -> None:
        raise Submitted(submit(*arguments))

    executor.map_array = only_submit
    try:
        yield
    finally:
        del executor.map_array  # it is inherited


def _balanced(points: list[Point], count: int) -> list[list[Point]]:
    jobs: list[list[Point]] = [[] for _ in range(min(count, len(points)))]
    loads = [0] * len(jobs)
    # A job takes seconds to start, so data is split between jobs only where there is much to do on it.
    for batch in batches(points, min(count, 1 + len(points) // 4)):
        lightest = loads.index(min(loads))
        jobs[lightest] += batch
        loads[lightest] += work(batch)
    return [job for job in jobs if job]


def _follow(folder: Path, count: int, receive: workers.Send, ended: threading.Event) -> None:
    read = [0] * count
    while True:
        last = ended.wait(0.2)
        for k in range(count):  # by name, as a listing can lag
            with suppress(FileNotFoundError):
                lines = (folder / f"outcomes-{k}.jsonl").read_text(encoding="utf-8").split("\n")[:-1]
                for line in lines[read[k] :]:
                    with suppress(ValueError):  # cut short by a kill
                        receive(Outcome(*json.loads(line)))
                read[k] = len(lines)
        if last:
            return
