"""Plan the paper's sweeps from conf/figure/ under the user's overrides, and load their results as studies."""

from collections import defaultdict
from functools import partial
from pathlib import Path

from mpexp._internal import checks
from mpexp._internal.errors import MissingData, UserError
from mpexp.analysis.run_keys import Record, Run
from mpexp.api.study import Study
from mpexp.config import catalog
from mpexp.config.composer import ConfigComposer
from mpexp.config.grid import parse_overrides
from mpexp.config.overrides import single_override
from mpexp.figures.gallery import Picture
from mpexp.paper import drawings
from mpexp.paper.drawings import PaperSweep, Sweeps
from mpexp.runner.plan import plan_sweep, unique_points
from mpexp.runner.point import SweepPoint
from mpexp.runner.reuse.rule import reuse_verdict
from mpexp.runner.reuse.stored_files import StoredFiles

FIGURES = sorted(
    (path.stem for path in (catalog.CONF / "figure").glob("*.yaml")),
    key=lambda name: (name[0] != "f", len(name), name),
)
DEFAULT_OUT = "outputs/paper"


class PaperPlan:
    """The points of the paper's sweeps, by seed and by "figure/sweep".

    `skipped` says why a sweep has none.
    """

    def __init__(self, composer: ConfigComposer, words: list[str]) -> None:
        self.composer, self.axes = composer, parse_overrides(composer, words)
        own = {
            key: self.axes.pop(key, single_override(key, value))
            for key, value in (("strict", False), ("repeats", 1), ("seed", 0))
        }
        self.strict = checks.boolean("strict", own["strict"].first)
        repeats = checks.whole_number("repeats", own["repeats"].first)
        checks.within_limit(
            "The number of seeds",
            repeats * own["seed"].count,
            "points",
            1000 if "limits.points" not in self.axes else self.axes["limits.points"].first,
        )
        firsts = [checks.whole_number("seed", seed, least=0) for seed in own["seed"].values()]
        self.seeds = list(dict.fromkeys(first + i for first in firsts for i in range(repeats)))
        given = self.axes["out"].first if "out" in self.axes else composer.compose(()).config["out"]
        self.out = Path(str(given or DEFAULT_OUT)).expanduser()
        self.changed = [
            word
            for word in words
            if word.lstrip("+~").partition("=")[0] in {*self.axes, "seed"} - {"out", "jobs", "batches"}
        ]
        self.sweeps: dict[tuple[int, str], list[SweepPoint]] = {}
        self.skipped: dict[str, str] = {}
        self.used = {"out"}

    def add_figure(self, name: str) -> None:
        figure = catalog.builtin_config("figure", name)
        words = [*self.axes.values(), single_override("out", str(self.out))]
        for sweep, given in figure["sweeps"].items():
            under = [*figure["settings"].split(), *given.get("settings", "").split()]
            try:
                self._check_fit(under)
                for seed in self.seeds:
                    self.sweeps[seed, f"{name}/{sweep}"] = plan_sweep(
                        figure["command"],
                        self.composer,
                        words,
                        True,
                        [*under, single_override("seed", seed)],
                        self.used,
                    )
            except MissingData as error:
                self.skipped[f"{name}/{sweep}"] = str(error)
            except UserError as error:
                raise UserError(f"{name}: {error}") from None

    def _check_fit(self, under: list[str]) -> None:
        """Refuse overrides that add an axis or change the data, for which a figure has no panel."""
        ours, theirs = (
            {key.removesuffix("_ratio") for key, axis in axes.items() if axis.count > 1}
            for axes in (parse_overrides(self.composer, under), self.axes)
        )
        if unfit := (theirs - ours) | ({"data", "data.source", "sweep"} & self.axes.keys()):
            raise UserError(
                f"it has no place for this choice of {min(unfit)}. To study that choice, use mpexp "
                "run and mpexp aggregate."
            )

    def notices(self) -> list[str]:
        found = []
        if self.skipped:
            lack = f"{', '.join(self.skipped)}. {next(iter(self.skipped.values()))}"
            if self.strict:
                raise UserError(f"strict=true, and there is no data for {lack}")
            found.append(f"Skipped for lack of data: {lack}")
        if self.changed:
            found.append(f"Drawn with {' '.join(self.changed)}. The captions give the paper's own settings.")
        return found

    def points(self) -> list[SweepPoint]:
        if self.sweeps and (unused := self.axes.keys() - self.used):
            raise UserError(f"No sweep of these figures has the key {min(unused)}. See mpexp run --cfg job.")
        return unique_points(point for points in self.sweeps.values() for point in points)

    def paths(self) -> list[Path]:
        shelf = StoredFiles()
        return [path for point in self.points() for path in shelf.files_of(point)]

    def stored_sweeps(self, records: list[Record]) -> dict[int, Sweeps]:
        """Return, for each seed, the sweeps whose runs are all stored and up to date."""
        complete = defaultdict(list)
        for record in records:
            if not isinstance(record, Run) or record.status == "complete":
                complete[record.hash].append(record)
        by_seed: dict[int, Sweeps] = {seed: {} for seed in self.seeds}
        for (seed, key), points in self.sweeps.items():
            current = [
                [each for each in complete[point.hash] if reuse_verdict(point, each).has_same_numbers]
                for point in points
            ]
            if all(current):
                study = Study(self.out, [each[-1] for each in current])
                by_seed[seed][key] = PaperSweep(study, points[0].command)
        return by_seed

    def pictures(self, sweeps: Sweeps) -> list[Picture]:
        found = []
        for name in FIGURES:
            figure = catalog.builtin_config("figure", name)
            titles = {f"{name}/{sweep}": given.get("title", "") for sweep, given in figure["sweeps"].items()}
            if "draw" in figure and all(key in sweeps or key in self.skipped for key in titles):
                panels = [
                    (title, sweeps[key].study if key in sweeps else None) for key, title in titles.items()
                ]
                picture = Picture(
                    name=name,
                    title=f"{name.replace('fig', 'Figure ').replace('claim', 'Claim ')}: {figure['title']}",
                    caption=figure["caption"],
                    draw=partial(getattr(drawings, figure["draw"]), panels),
                    records=[record for _, study in panels if study for record in study._records],
                    is_alone=True,
                )
                found.append(picture)
        return found
