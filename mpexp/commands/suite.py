"""The sweeps of conf/figure/ → points, under the user's overrides; and their stored files → studies."""

from functools import partial
from pathlib import Path

from mpexp.api.study import Study
from mpexp.config import catalog
from mpexp.config.composer import Composer
from mpexp.config.grid import axes_of
from mpexp.config.overrides import single
from mpexp.experiment.plan import distinct, plan
from mpexp.experiment.point import Point
from mpexp.experiment.resume import Shelf
from mpexp.figures.picture import Picture
from mpexp.inputs import checks
from mpexp.inputs.errors import MissingData, UserError
from mpexp.paper import drawings
from mpexp.paper.drawings import Sweep, Sweeps
from mpexp.study.places import Record, Run

FIGURES = sorted(
    (path.stem for path in (catalog.CONF / "figure").glob("*.yaml")),
    key=lambda name: (name[0] != "f", len(name), name),
)
DEFAULT_OUT = "outputs/paper"


class PaperPlan:
    """`sweeps` holds the points by seed and "figure/sweep"; `skipped` says why a sweep has none."""

    def __init__(self, composer: Composer, words: list[str]) -> None:
        self.composer, self.axes = composer, axes_of(composer, words)
        own = {
            key: self.axes.pop(key, single(key, value))
            for key, value in (("strict", False), ("repeats", 1), ("seed", 0))
        }
        self.strict = checks.flag("strict", own["strict"].first)
        repeats = checks.whole("repeats", own["repeats"].first)
        checks.within_limit(
            "The number of seeds",
            repeats * own["seed"].count,
            "points",
            1000 if "limits.points" not in self.axes else self.axes["limits.points"].first,
        )
        firsts = [checks.whole("seed", seed, least=0) for seed in own["seed"].values()]
        self.seeds = list(dict.fromkeys(first + i for first in firsts for i in range(repeats)))
        given = self.axes["out"].first if "out" in self.axes else composer.compose(()).config["out"]
        self.out = Path(str(given or DEFAULT_OUT)).expanduser()
        self.changed = [
            word
            for word in words
            if word.lstrip("+~").partition("=")[0] in {*self.axes, "seed"} - {"out", "jobs", "batches"}
        ]
        self.sweeps: dict[tuple[int, str], list[Point]] = {}
        self.skipped: dict[str, str] = {}
        self.used = {"out"}

    def add(self, name: str) -> None:
        figure = catalog.shipped("figure", name)
        words = [*self.axes.values(), single("out", str(self.out))]
        for sweep, given in figure["sweeps"].items():
            under = [*figure["settings"].split(), *given.get("settings", "").split()]
            try:
                self._check_fit(under)
                for seed in self.seeds:
                    self.sweeps[seed, f"{name}/{sweep}"] = plan(
                        figure["command"],
                        self.composer,
                        words,
                        True,
                        [*under, single("seed", seed)],
                        self.used,
                    )
            except MissingData as error:
                self.skipped[f"{name}/{sweep}"] = str(error)
            except UserError as error:
                raise UserError(f"{name}: {error}") from None

    def _check_fit(self, under: list[str]) -> None:
        """A figure's panels and titles are fixed, so it cannot take a new axis or other data."""
        ours, theirs = (
            {key.removesuffix("_ratio") for key, axis in axes.items() if axis.count > 1}
            for axes in (axes_of(self.composer, under), self.axes)
        )
        if unfit := (theirs - ours) | ({"data", "data.source", "sweep"} & self.axes.keys()):
            raise UserError(
                f"it has no place for this choice of {min(unfit)}. Use mpexp run and mpexp aggregate."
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

    def points(self) -> list[Point]:
        if self.sweeps and (unused := self.axes.keys() - self.used):
            raise UserError(f"No sweep of these figures has the key {min(unused)}. See mpexp run --cfg job.")
        return distinct(point for points in self.sweeps.values() for point in points)

    def paths(self) -> list[Path]:
        shelf = Shelf()
        return [path for point in self.points() for path in shelf.files_of(point)]

    def stored(self, records: list[Record]) -> dict[int, Sweeps]:
        """The sweeps that are wholly stored, by today's code."""
        sound = {(r.hash, r.code): r for r in records if not isinstance(r, Run) or r.status == "complete"}
        by_seed: dict[int, Sweeps] = {seed: {} for seed in self.seeds}
        for (seed, key), points in self.sweeps.items():
            if all((point.hash, point.code.text) in sound for point in points):
                study = Study(self.out, [sound[point.hash, point.code.text] for point in points])
                by_seed[seed][key] = Sweep(study, points[0].command)
        return by_seed

    def pictures(self, sweeps: Sweeps) -> list[Picture]:
        found = []
        for name in FIGURES:
            figure = catalog.shipped("figure", name)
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
