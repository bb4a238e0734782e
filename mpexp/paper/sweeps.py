"""The sweeps of conf/figure/ → points, under the user's overrides."""

from collections.abc import Callable

from mpexp.config import catalog
from mpexp.base.errors import MissingData, UserError
from mpexp.config.composer import Composer
from mpexp.config.grid import is_hydra_word
from mpexp.config.overrides import parse
from mpexp.experiment.plan import add_detail, plan
from mpexp.experiment.point import Point

FIGURES = [path.stem for path in sorted((catalog.CONF / "figure").glob("*.yaml"))]
DEFAULT_OUT = "outputs/paper"


class PaperPlan:
    """`sweeps` holds each one's points by "figure/sweep"; `skipped`, why one has none."""

    def __init__(self, composer: Composer, overrides: list[str], tell: Callable[[str], None]) -> None:
        self.composer, self.tell = composer, tell
        self.overrides = [word for word in overrides if not is_hydra_word(word)]
        self.sweeps: dict[str, list[Point]] = {}
        self.skipped: dict[str, str] = {}
        self.used: set[str] = set()

    def add(self, name: str) -> None:
        figure = catalog.shipped("figure", name)
        for sweep, given in figure["sweeps"].items():
            under = [f"out={DEFAULT_OUT}", *figure["settings"].split(), *given.get("settings", "").split()]
            try:
                self._check_fit(under)
                points = plan(
                    figure["command"], self.composer, self.overrides, True, self.tell, under, self.used
                )
                self.sweeps[f"{name}/{sweep}"] = points
            except MissingData as error:
                self.skipped[f"{name}/{sweep}"] = str(error)
            except UserError as error:
                raise UserError(f"{name}: {error}") from None

    def _check_fit(self, under: list[str]) -> None:
        """A figure's panels and titles are fixed, so it cannot take a new axis or other data."""

        def swept(words: list[str]) -> set[str]:
            axes = (parse(word, self.composer.parser) for word in words)
            return {axis.key.removesuffix("_ratio") for axis in axes if axis.count > 1}

        unfit = swept(self.overrides) - swept(under) - {"seed"}
        if unfit := unfit | ({"data", "data.source", "sweep"} & self._keys):
            raise UserError(
                f"it has no place for this choice of {min(unfit)}. Use mpexp run and mpexp aggregate."
            )

    @property
    def _keys(self) -> set[str]:
        return {word.partition("=")[0].lstrip("+") for word in self.overrides}

    def points(self) -> list[Point]:
        """Each once, with all the detail that any figure wants of it."""
        if unused := self._keys - self.used:
            raise UserError(f"No sweep of these figures has the key {min(unused)}. See mpexp run --cfg job.")
        merged: dict[str, Point] = {}
        for point in (point for points in self.sweeps.values() for point in points):
            add_detail(merged.setdefault(point.name, point).config, point.config)
        return list(merged.values())
