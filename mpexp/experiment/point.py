"""One point of a sweep: a checked config, and the name of the file that it gives."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from mpexp.algorithms.method import Method
from mpexp.catalog import Config, build
from mpexp.data.source import Source
from mpexp.experiment.fingerprint import digest
from mpexp.problem.losses.loss import Loss
from mpexp.problem.penalties.penalty import Penalty
from mpexp.theory.sdp import Sdp


class Parts(NamedTuple):
    method: Method
    source: Source
    loss: Loss
    penalty: Penalty


def parts(config: Config) -> Parts:
    return Parts(
        build("algo", config["algo"], Method),
        build("data", config["data"], Source),
        build("loss", config["loss"], Loss),
        build("penalty", config["penalty"], Penalty),
    )


def sdp_of(config: Config) -> Sdp:
    limits = config["limits"]
    return Sdp(**config["sdp"], max_rank=limits["sdp_rank"], max_columns=limits["sdp_columns"])


@dataclass
class Point:
    kind: str  # run, or geometry
    config: Config
    settings: Config  # those that determine the result, flat
    title: str
    code: str
    command: str  # which repeats it
    changed: list[str]
    notes: list[str]

    @cached_property
    def name(self) -> str:
        return f"{re.sub(r'[^A-Za-z0-9.+-]+', '_', self.title)[:100].strip('._-')}-{digest(self.settings)}"

    @property
    def out(self) -> Path:
        return Path(self.config["out"])

    @cached_property
    def path(self) -> Path:
        return self.out / ("runs" if self.kind == "run" else "geometry") / f"{self.name}.parquet"

    def key(self, *prefixes: str) -> str:
        """Equal for points that agree on the settings which begin so."""
        return repr([item for item in self.settings.items() if item[0].startswith(prefixes)])

    @property
    def data_key(self) -> str:
        return self.key("data.", "seed", "loss.")

    @property
    def problem_key(self) -> str:
        return self.key("data.", "seed", "loss.", "penalty.", "lambda")
