"""The data's constants, and the bracket on mu1, against a swept key."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes

from mpexp.figures.kind import Experiment, Kind, Shown
from mpexp.figures.layout import Layout, file_name, laid_out, x_axis
from mpexp.figures.page import Page
from mpexp.figures.quantities import Line, Quantity, draw_lines
from mpexp.figures.style import KINDS, axis_name
from mpexp.inputs import checks
from mpexp.inputs.errors import UserError
from mpexp.study.grouping import along, swept_axes
from mpexp.study.places import Record, matrices_of
from mpexp.study.wording import symbol

DASHED, DOTTED = KINDS["proven"][1], KINDS["estimate"][1]
CONSTANTS = {
    "mu2": Quantity("μ₂", lambda g: g.mu2, {"color": "0.55", "linestyle": DASHED}),
    "mu2/d": Quantity("μ₂ / d", lambda g: g.mu2 / g.d, {"color": "black", "linestyle": DASHED, "zorder": 4}),
    "mu1_lower": Quantity(
        "lower bound on μ₁",
        lambda g: g.mu1_lower,
        {"color": "#882255", "linestyle": DASHED, "marker": "o", "markersize": 2.4, "zorder": 5},
        True,
    ),
    # Wide, hollow and underneath, so that the lower bound shows where they meet.
    "mu1_upper": Quantity(
        "upper bound on μ₁",
        lambda g: g.mu1_upper,
        {
            "color": "#44AA99",
            "linestyle": DASHED,
            "linewidth": 2.2,
            "marker": "v",
            "markersize": 7,
            "fillstyle": "none",
        },
    ),
    "mu1_exact": Quantity(
        "exact μ₁", lambda g: g.mu1_exact, {"color": "black", "linestyle": "", "marker": "+", "markersize": 6}
    ),
    "mu2_mp_estimate": Quantity(
        "μ₂, Marchenko-Pastur estimate",
        lambda g: g.row["mu2_mp_estimate"],
        {"color": "0.55", "linestyle": DOTTED},
    ),
}


@dataclass(frozen=True, kw_only=True)
class Geometry(Kind):
    x: str | None = None
    constants: Sequence[str] = ()
    mean: bool = False
    log_x: bool | None = None

    place = 70

    def __post_init__(self) -> None:
        for name in self.constants:
            checks.one_of("Each of constants", name, CONSTANTS)

    def arrange(self, records: Sequence[Record]) -> Layout:
        if not (matrices := matrices_of(records)):
            raise UserError("There is nothing for a geometry plot. It needs files from mpexp geometry.")
        return laid_out(matrices, [x_axis(matrices, self.x, [], "data.d")])

    def draw(self, page: Page, axes: Sequence[Axes], layout: Layout) -> None:
        (x,) = layout.across
        for ax, panel in zip(axes, layout.panels, strict=True):
            lines = [Line(CONSTANTS[name], panel.records) for name in self.constants or CONSTANTS]
            draw_lines(page, ax, lines, x, self.log_x, self.mean)
            page.label(ax, axis_name(x), "constant μ")

    @classmethod
    def overview(cls, experiment: Experiment) -> Iterator[Shown]:
        matrices, about = matrices_of(experiment.records), "The bracket on μ₁ and the spectral constants"
        swept = swept_axes(matrices)
        for axis in swept:
            caption = f"{about}, against {symbol(axis.key)}. Medians over seeds."
            yield Shown(
                f"geometry_vs_{file_name(axis)}", caption, cls(x=axis.key), along(matrices, axis), pages=3
            )
        if len(matrices) > 1 and not any(axis.key in ("data.d", "data.n") for axis in swept):
            yield Shown("geometry", f"{about} of each matrix.", cls(x="data.d"), matrices, pages=3)
