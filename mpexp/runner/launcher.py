"""Hand batches of points to a Hydra launcher, such as Slurm. Each job reads its points from a file."""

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

from mpexp._internal import atomic, workers
from mpexp._internal.errors import error_message
from mpexp.config.composer import ConfigComposer, make_importable
from mpexp.config.overrides import format_override
from mpexp.runner.batches import estimated_work, split_into_batches
from mpexp.runner.compute import PointRunner
from mpexp.runner.messages import RunOutcome, RunProgress
from mpexp.runner.point import SweepPoint
from mpexp.runner.reuse.stored_files import StoredFiles

QUIET = [
    "hydra.output_subdir=null",
    "hydra/job_logging=none",
    "hydra/hydra_logging=none",
    "hydra.job.chdir=false",
]
ASK_EVERY = 15.0  # seconds between questions to the scheduler
LAG = 10.0  # seconds for which a network file system may hide a new file


@dataclass
class LauncherJob:
    """The task that a launcher runs: it computes one batch of points, and reports each to a file."""

    folder: Path
    importable: list[Path]  # the first is the working folder
    submitter: tuple[str, int]

    def __call__(self, config: DictConfig) -> None:
        if self.submitter == (socket.gethostname(), os.getppid()):
            workers.exit_with_parent(os.getppid())
        os.chdir(self.importable[0])
        make_importable(self.importable)
        runner, shelf, stop = PointRunner(), StoredFiles(), self.folder / "stop"
        with (self.folder / f"outcomes-{config.batch}.jsonl").open(
            "a", buffering=1, encoding="utf-8"
        ) as outcomes:

            def send(message: RunOutcome | RunProgress) -> None:
                if isinstance(message, RunOutcome):
                    outcomes.write(json.dumps(message) + "\n")
                    if message.failure and point.settings.fail_fast:
                        stop.touch()

            for point in pickle.loads((self.folder / f"batch-{config.batch}.pickle").read_bytes()):
                if stop.exists():
                    break
                if not shelf.is_done(point):  # a job that was queued again has done some already
                    runner(point, send)
                else:
                    send(RunOutcome(str(point.path), None, stored=True))


@dataclass
class HydraLauncher:
    composer: ConfigComposer
    words: list[str]

    def __call__(self, points: list[SweepPoint], receive: workers.Send) -> None:
        home = points[0].settings.out.resolve() / "launcher"
        home.mkdir(exist_ok=True)
        folder = Path(mkdtemp(prefix=f"{points[0].kind}-", dir=home))
        jobs = _balanced_jobs(points, points[0].settings.batches)
        for k, job in enumerate(jobs):
            atomic.write_file(folder / f"batch-{k}.pickle", pickle.dumps(job))

        reported: set[str] = set()

        def forward(outcome: RunOutcome) -> None:
            reported.add(outcome.path)
            receive(outcome)

        ended = threading.Event()
        follower = threading.Thread(target=_forward_outcomes, args=(folder, len(jobs), forward, ended))
        follower.start()
        try:
            fates = self._launch(folder, len(jobs))
            deadline = time.monotonic() + LAG
            while (
                len(reported) < len(points) and time.monotonic() < deadline and not (folder / "stop").exists()
            ):
                time.sleep(0.1)
                for point in points:
                    if (
                        str(point.path) not in reported
                        and point.path.exists()
                        and StoredFiles().is_done(point)
                    ):
                        forward(RunOutcome(str(point.path), None, stored=True))
        finally:
            ended.set()
            follower.join()
        if not (folder / "stop").exists():
            for job, fate in zip(jobs, fates, strict=True):
                for point in job:  # those that have reported are not counted twice
                    receive(RunOutcome(str(point.path), f"{fate} (logs: {folder})"))

    def _launch(self, folder: Path, count: int) -> list[str]:
        """Submit the jobs and wait for all.

        For each, this returns the reason to give if some of its runs are missing.
        """
        config = self.composer.compose_with_hydra(
            [*self.words, *QUIET, format_override("hydra.sweep.dir", str(folder))]
        )
        context = HydraContext(self.composer.hydra.config_loader, Callbacks())
        task = LauncherJob(folder, self.composer.importable, (socket.gethostname(), os.getpid()))
        try:
            launcher = Plugins.instance().instantiate_launcher(context, task, config)
            with _without_waiting("submitit" in config.hydra.launcher._target_):
                returns = launcher.launch([[f"+batch={k}"] for k in range(count)], initial_job_idx=0)
        except JobsSubmitted as submitted:
            returns = _wait_for(*submitted.args)
        except Exception as error:
            return [_error_reason(error)] * count
        return [_job_end_reason(returned) for returned in returns]


def _wait_for(jobs: list[Any]) -> list[Any]:
    """Wait for submitit's jobs, asking Slurm's queue too, as submitit may wait for ever for a killed job."""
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


def _job_end_reason(job: Any) -> str:
    """Say why a finished job may have left runs missing."""
    try:
        if hasattr(job, "job_id"):
            if not job.paths.result_pickle.exists():
                return f"its job {job.job_id} was killed or lost"
            job = job.result()
        _ = job.return_value  # raises what the job raised
    except Exception as error:
        return _error_reason(error)
    return "its job ended early"


def _error_reason(error: Exception) -> str:
    return f"its job did not finish: {error_message(error).splitlines()[0]}"


class JobsSubmitted(Exception):
    """Carries the jobs out of Hydra's plugin, which would stop waiting at the first one that dies."""


@contextmanager
def _without_waiting(is_submitit: bool) -> Iterator[None]:
    if not is_submitit:
        yield
        return
    executor = import_module("submitit").AutoExecutor
    submit = executor.map_array

    def only_submit(*arguments: Any) -> None:
        raise JobsSubmitted(submit(*arguments))

    executor.map_array = only_submit
    try:
        yield
    finally:
        del executor.map_array  # it is inherited


def _balanced_jobs(points: list[SweepPoint], count: int) -> list[list[SweepPoint]]:
    jobs: list[list[SweepPoint]] = [[] for _ in range(min(count, len(points)))]
    loads = [0] * len(jobs)
    # A job takes seconds to start, so data is split between jobs only where there is much to do on it.
    for batch in split_into_batches(points, min(count, 1 + len(points) // 4)):
        lightest = loads.index(min(loads))
        jobs[lightest] += batch
        loads[lightest] += estimated_work(batch)
    return [job for job in jobs if job]


def _forward_outcomes(folder: Path, count: int, receive: workers.Send, ended: threading.Event) -> None:
    read = [0] * count
    while True:
        last = ended.wait(0.2)
        for k in range(count):  # by name, as a listing can lag
            with suppress(FileNotFoundError):
                lines = (folder / f"outcomes-{k}.jsonl").read_text(encoding="utf-8").split("\n")[:-1]
                for line in lines[read[k] :]:
                    with suppress(ValueError):  # cut short by a kill
                        receive(RunOutcome(*json.loads(line)))
                read[k] = len(lines)
        if last:
            return
