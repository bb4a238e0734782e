"""Hand batches of points to a Hydra launcher. A job reads its points from a file, and reports to another."""

import json
import os
import socket
import threading
from dataclasses import asdict, dataclass
from pathlib import Path
from tempfile import mkdtemp

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig

from mpexp import workers
from mpexp.atomic import replacing
from mpexp.errors import UserError, describe
from mpexp.experiment.composer import Composer, make_importable
from mpexp.experiment.overrides import spell
from mpexp.experiment.point import Point
from mpexp.experiment.resume import reason_to_run
from mpexp.experiment.runner import Outcome, Partway, Runner
from mpexp.experiment.sweep import Launch, batches, run_here, work

QUIET = [
    "hydra.output_subdir=null",
    "hydra/job_logging=none",
    "hydra/hydra_logging=none",
    "hydra.job.chdir=false",
]


def launcher_for(composer: Composer, words: list[str]) -> Launch:
    """`words` are those of the command that can change Hydra's own config."""
    options = composer.options("hydra/launcher")
    for key, _, value in (word.partition("=") for word in words):
        if key == "hydra/launcher" and value not in options:
            raise UserError(
                f"There is no hydra/launcher={value}; installed are {', '.join(options)}. "
                "For submitit and joblib, run pip install '.[cluster]' in mpexp's checkout."
            )
    chosen = composer.whole(words).hydra.runtime.choices["hydra/launcher"]
    return run_here if chosen == "basic" else HydraLaunch(composer, words)


@dataclass
class Job:
    folder: Path
    working_folder: Path
    config_dir: str | None
    submitter: tuple[str, int]

    def __call__(self, config: DictConfig) -> None:
        if self.submitter == (socket.gethostname(), os.getppid()):
            workers.end_with(os.getppid())
        os.chdir(self.working_folder)
        make_importable(self.config_dir)
        runner = Runner()
        with (self.folder / f"outcomes-{config.batch}.jsonl").open("a", buffering=1) as outcomes:

            def send(message: Outcome | Partway) -> None:
                if isinstance(message, Outcome):
                    outcomes.write(json.dumps(message) + "\n")

            for saved in json.loads((self.folder / f"batch-{config.batch}.json").read_bytes()):
                point = Point(**saved)
                if reason_to_run(point):  # a job that was queued again has done some already
                    runner(point, send)
                else:
                    send(Outcome(str(point.path), None, stored=True))


@dataclass
class HydraLaunch:
    composer: Composer
    words: list[str]

    def __call__(self, points: list[Point], receive: workers.Send) -> None:
        home = points[0].out.resolve() / "launcher"
        home.mkdir(exist_ok=True)
        folder = Path(mkdtemp(prefix=f"{points[0].kind}-", dir=home))
        jobs = _balanced(points, points[0].config["batches"])
        for k, job in enumerate(jobs):
            with replacing(folder / f"batch-{k}.json") as file:
                file.write(json.dumps([asdict(point) for point in job]).encode())

        config = self.composer.whole([*QUIET, spell("hydra.sweep.dir", str(folder)), *self.words])
        context = HydraContext(self.composer.hydra.config_loader, Callbacks(config))
        task = Job(folder, Path.cwd(), self.composer.config_dir, (socket.gethostname(), os.getpid()))
        ended = threading.Event()
        follower = threading.Thread(target=_follow, args=(folder, receive, ended))
        follower.start()
        cause = "its job ended early"
        try:
            launcher = Plugins.instance().instantiate_launcher(context, task, config)
            for returned in launcher.launch([[f"+batch={k}"] for k in range(len(jobs))], initial_job_idx=0):
                _ = returned.return_value  # raises what the job raised
        except Exception as error:
            cause = f"its job did not finish: {describe(error).splitlines()[0]}"
        finally:
            ended.set()
            follower.join()
        for point in points:  # those that have reported are not counted twice
            receive(Outcome(str(point.path), f"{cause} (logs: {folder})"))


def _balanced(points: list[Point], count: int) -> list[list[Point]]:
    jobs: list[list[Point]] = [[] for _ in range(min(count, len(points)))]
    loads = [0] * len(jobs)
    # A job takes seconds to start, so data is split between jobs only where there is much to do on it.
    for batch in batches(points, min(count, 1 + len(points) // 4)):
        lightest = loads.index(min(loads))
        jobs[lightest] += batch
        loads[lightest] += work(batch)
    return [job for job in jobs if job]


def _follow(folder: Path, receive: workers.Send, ended: threading.Event) -> None:
    read: dict[Path, int] = {}
    while True:
        last = ended.wait(0.5)
        for path in folder.glob("outcomes-*.jsonl"):
            lines = path.read_text().split("\n")[:-1]
            for line in lines[read.get(path, 0) :]:
                receive(Outcome(*json.loads(line)))
            read[path] = len(lines)
        if last:
            return
