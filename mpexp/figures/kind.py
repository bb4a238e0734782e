"""What a kind of plot provides. Its fields are its options, and it draws itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from matplotlib.axes import Axes

from mpexp.figures.layout import Layout
from mpexp.figures.page import Page
from mpexp.study.grouping import Axis
from mpexp.study.places import Record, Run


class Shown(NamedTuple):
    """A picture that `aggregate` draws."""

    name: str
    caption: str
    kind: "Kind"
    records: Sequence[Record]
    pages: int = 1
    is_sample: bool = False  # whether a few panels say enough, where all would not fit


class Experiment(NamedTuple):
    """A folder, as `aggregate` offers it to each kind."""

    records: Sequence[Record]
    runs: list[Run]  # those that stand for their points
    swept: dict[Axis, list[Run]]  # each axis, with the runs along it

    @property
    def pages(self) -> int:
        """For a picture with a panel for each method. A sweep along one axis can afford more."""
        return 3 if len(self.swept) < 2 else 1


@dataclass(frozen=True, kw_only=True)
class Kind(ABC):
    place: ClassVar[int] = 50  # of its pictures in the report: the least comes first

    @abstractmethod
    def arrange(self, records: Sequence[Record]) -> Layout:
        """Its panels, for these records."""

    @abstractmethod
    def draw(self, page: Page, axes: Sequence[Axes], layout: Layout) -> None:
        """One of the layout's panels on each of the axes."""

    @classmethod
    def overview(cls, experiment: Experiment) -> Iterator[Shown]:
        """What `aggregate` draws of this kind."""
        return iter(())
