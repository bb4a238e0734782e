"""`mpexp reproduce`: the sweeps of conf/figure/, through the same runner and tables as anyone's."""

import json
import shlex
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from mpexp import catalog, checks
from mpexp.analysis.claims import Sweeps, claims
from mpexp.analysis.tables import tables, write_tables
from mpexp.atomic import replacing
from mpexp.commands.aggregate import draw, read_with_progress, report_crossings
from mpexp.commands.run import choose_launch, report_failures, tally
from mpexp.commands.screen import Screen, columns
from mpexp.errors import MissingData, UserError
from mpexp.experiment.composer import Composer
from mpexp.experiment.fingerprint import digest
from mpexp.experiment.grid import is_hydra_word
from mpexp.experiment.overrides import parse
from mpexp.experiment.plan import add_detail, plan
from mpexp.experiment.point import Point
from mpexp.experiment.sweep import execute
from mpexp.figures import paper
from mpexp.figures.picture import Picture
from mpexp.figures.report import write_report

TITLE = "Geometry-dependent matching pursuit: the paper's figures and claims"
NAMES = [path.stem for path in sorted((catalog.CONF / "figure").glob("*.yaml"))]


def reproduce(words: list[str], config_dir: str | None) -> int:
    composer, screen = Composer(config_dir), Screen()
    asked = [word for word in words if "=" not in word] or NAMES
    figures = {name: catalog.shipped("figure", name) for name in sorted({*asked, *NAMES})}
    strict = [
        checks.flag("strict", parse(word, composer.parser).first)
        for word in words
        if word.startswith("strict=")
    ]
    overrides = [word for word in words if "=" in word and not word.startswith("strict=")]
    launch = choose_launch(composer, overrides)

    planned, skipped = _plan(figures, asked, composer, overrides, screen.tell)
    if skipped and strict and strict[-1]:
        raise UserError(
            f"strict=true, and {', '.join(skipped)} cannot be run. {next(iter(skipped.values()))}"
        )
    points: dict[Path, Point] = {}
    for key in (key for key in planned if key.partition("/")[0] in asked):
        for point in planned[key]:
            add_detail(points.setdefault(point.path, point).config, point.config)
    result = execute(list(points.values()), screen, launch)
    if result.failures:
        return report_failures(result.failures)

    # Whatever the other figures have stored counts for the claims, too.
    some = next(point for group in planned.values() for point in group)
    paths = sorted({point.path for group in planned.values() for point in group if point.path.exists()})
    code = {point.path: point.code for group in planned.values() for point in group}
    records = [
        r
        for r in read_with_progress(paths, screen.tell, screen)
        if r.metadata["fingerprints"]["code"] == code[r.path]
    ]
    sound = {record.path: record for record in records if record.metadata["status"] == "complete"}
    sweeps = {
        key: [sound[point.path] for point in group]
        for key, group in planned.items()
        if all(point.path in sound for point in group)
    }
    made = tables(records) | {"claims": claims(sweeps)}
    write_tables(made, some.out)
    pictures = {name: _picture(name, figure, sweeps) for name, figure in figures.items() if "draw" in figure}
    draw([pictures[name] for name in pictures if name in asked], some.out, some.config["jobs"], screen)
    current = _current(some.out, list(pictures), asked, sweeps)

    notices = (
        [f"Skipped for lack of data: {', '.join(skipped)}. {next(iter(skipped.values()))}"] if skipped else []
    )
    if changed := [word for word in overrides if not word.startswith(("out=", "jobs=", "batches=", "hydra"))]:
        notices.append(f"Drawn with {shlex.join(changed)}. The captions give the paper's own settings.")
    command = shlex.join(["mpexp", "reproduce", *words])
    page = write_report(
        some.out, TITLE, command, [pictures[name] for name in current], made, records, notices
    )
    print(
        columns([(str(c["claim"]), c["verdict"], c["statement"]) for c in made["claims"].to_dict("records")])
    )
    print("", f"{tally(result)}.", *notices, f"Figures: {some.out / 'figures'}", f"Report:  {page}", sep="\n")
    return report_crossings(records)


def _plan(
    figures: dict[str, catalog.Config],
    asked: list[str],
    composer: Composer,
    overrides: list[str],
    tell: Callable[[str], None],
) -> tuple[dict[str, list[Point]], dict[str, str]]:
    """Each sweep's points by "figure/sweep", and why any of those asked for has none."""
    planned, skipped, used = {}, dict[str, str](), set[str]()
    for name, figure in figures.items():
        for sweep, given in figure["sweeps"].items():
            under = ["out=outputs/paper", *figure["settings"].split(), *given.get("settings", "").split()]
            try:
                _check_fit(composer, overrides, under)
                planned[f"{name}/{sweep}"] = plan(
                    figure["command"], composer, overrides, True, tell, under, used
                )
            except MissingData as error:
                if name in asked:
                    skipped[f"{name}/{sweep}"] = str(error)
            except UserError as error:
                if name in asked:
                    raise UserError(f"{name}: {error}") from None
    for word in overrides:
        if (key := word.partition("=")[0].lstrip("+")) not in used and not key.startswith("hydra"):
            raise UserError(f"No figure's sweep has the key {key}. See mpexp run --cfg job.")
    if not planned:
        raise UserError(next(iter(skipped.values())))
    return planned, skipped


def _check_fit(composer: Composer, overrides: list[str], under: list[str]) -> None:
    """A figure's panels and titles are fixed, so it cannot take a new axis or other data."""

    def swept(words: list[str]) -> set[str]:
        axes = (parse(word, composer.parser) for word in words if not is_hydra_word(word))
        return {axis.key.removesuffix("_ratio") for axis in axes if axis.count > 1}

    unfit = swept(overrides) - swept(under) - {"seed"}
    unfit |= {"data", "data.source", "sweep"} & {word.partition("=")[0] for word in overrides}
    if unfit:
        raise UserError(
            f"its panels have no place for this choice of {min(unfit)}. Use mpexp run and mpexp aggregate."
        )


def _picture(name: str, figure: catalog.Config, sweeps: Sweeps) -> Picture:
    panels = [
        (given.get("title", ""), sweeps.get(f"{name}/{sweep}", []))
        for sweep, given in figure["sweeps"].items()
    ]
    title = f"Figure {name.removeprefix('fig')}: {figure['title']}"
    return Picture(name, title, figure["caption"], partial(getattr(paper, figure["draw"]), panels))


def _current(out: Path, names: list[str], drawn: list[str], sweeps: Sweeps) -> list[str]:
    """The figures on disk that show these very runs. One drawn with other overrides stays off the page."""
    path, stamps = out / "figures" / ".drawn.json", {}
    with suppress(OSError, ValueError):
        stamps = json.loads(path.read_bytes())
    now = {
        name: digest([r.id for key in sweeps if key.startswith(f"{name}/") for r in sweeps[key]])
        for name in names
    }
    stamps |= {name: now[name] for name in names if name in drawn}
    with replacing(path) as file:
        file.write(json.dumps(stamps).encode())
    return [
        name for name in names if stamps.get(name) == now[name] and (path.parent / f"{name}.png").exists()
    ]
