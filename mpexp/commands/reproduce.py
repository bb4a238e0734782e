"""`mpexp reproduce`: the paper's sweeps, through the same runner and tables as anyone's."""

import json
import shlex
from contextlib import suppress
from functools import partial
from pathlib import Path

from mpexp.base import checks
from mpexp.config import catalog
from mpexp.study.claims import Sweeps, claims
from mpexp.study.tables import tables, write_tables
from mpexp.base.atomic import replacing
from mpexp.commands.aggregate import draw, read_with_progress, report_crossings
from mpexp.commands.run import choose_launch, report_failures, tally
from mpexp.base.screen import Screen, columns
from mpexp.base.errors import UserError
from mpexp.config.composer import Composer
from mpexp.experiment.fingerprint import digest
from mpexp.config.grid import is_hydra_word
from mpexp.config.overrides import parse
from mpexp.experiment.paper import DEFAULT_OUT, FIGURES, PaperPlan
from mpexp.experiment.sweep import execute
from mpexp.figures import paper
from mpexp.figures.picture import Picture
from mpexp.figures.report import write_report

TITLE = "Geometry-dependent matching pursuit: the paper's figures and claims"
STAMPS = "figures/.drawn.json"  # which runs each figure on disk shows


def reproduce(words: list[str], config_dir: str | None) -> int:
    composer, screen = Composer(config_dir), Screen()
    asked = sorted({word for word in words if "=" not in word}) or FIGURES
    overrides = [word for word in words if "=" in word and not word.startswith("strict=")]
    axes = [parse(word, composer.parser) for word in words if "=" in word and not is_hydra_word(word)]
    given = {axis.key: axis.first for axis in axes}
    strict = checks.flag("strict", given.pop("strict", False))
    out = Path(str(given.pop("out", None) or DEFAULT_OUT)).expanduser()

    planned = PaperPlan(composer, overrides, screen.tell)
    for name in asked:
        planned.add(name)
    notices = []
    if planned.skipped:
        lack = f"{', '.join(planned.skipped)}. {next(iter(planned.skipped.values()))}"
        if strict:
            raise UserError(f"strict=true, and there is no data for {lack}")
        notices.append(f"Skipped for lack of data: {lack}")
    if changed := [
        word for word in overrides if word.partition("=")[0] in given.keys() - {"jobs", "batches"}
    ]:
        notices.append(f"Drawn with {' '.join(changed)}. The captions give the paper's own settings.")
    points = planned.points()
    result = execute(points, screen, choose_launch(composer, overrides))
    if result.failures:
        return report_failures(result.failures)

    # Figures made earlier stay on the page and in the claims, if they show what these overrides give.
    stamps = _read_stamps(out)
    for name in sorted((stamps.keys() & FIGURES) - set(asked)):
        with suppress(UserError):
            planned.add(name)
    sweeps = _stored(planned, screen)
    now = {name: _stamp(name, sweeps) for name in FIGURES}
    stamps |= {name: now[name] for name in asked}
    pictures = {
        name: picture
        for name in FIGURES
        if stamps.get(name) == now[name] and (picture := _picture(name, sweeps))
    }

    records = list({record.id: record for group in sweeps.values() for record in group}.values())
    made = tables(records) | {"claims": claims(sweeps)}
    write_tables(made, out)
    draw(
        [pictures[name] for name in pictures if name in asked],
        out,
        points[0].config["jobs"] if points else 1,
        screen,
    )
    with replacing(out / STAMPS) as file:
        file.write(json.dumps(stamps).encode())
    command = shlex.join(["mpexp", "reproduce", *words])
    page = write_report(out, TITLE, command, list(pictures.values()), made, records, notices)

    verdicts = [
        (str(row["claim"]), row["verdict"], row["statement"]) for row in made["claims"].to_dict("records")
    ]
    print(columns(verdicts), "", f"{tally(result)}.", *notices, sep="\n")
    print(f"Figures: {out / 'figures'}\nReport:  {page}")
    return report_crossings(records)


def _stored(planned: PaperPlan, screen: Screen) -> Sweeps:
    """The sweeps that are wholly stored, by today's code."""
    code = {point.path: point.code for points in planned.sweeps.values() for point in points}
    sound = {
        record.path: record
        for record in read_with_progress([path for path in code if path.exists()], screen.tell, screen)
        if record.metadata["status"] == "complete"
        and record.metadata["fingerprints"]["code"] == code[record.path]
    }
    whole = {
        key: points for key, points in planned.sweeps.items() if all(point.path in sound for point in points)
    }
    return {key: [sound[point.path] for point in points] for key, points in whole.items()}


def _picture(name: str, sweeps: Sweeps) -> Picture | None:
    figure = catalog.shipped("figure", name)
    if "draw" not in figure:
        return None
    titles = {f"{name}/{sweep}": given.get("title", "") for sweep, given in figure["sweeps"].items()}
    drawing = partial(
        getattr(paper, figure["draw"]), [(title, sweeps.get(key, [])) for key, title in titles.items()]
    )
    return Picture(name, f"Figure {name.removeprefix('fig')}: {figure['title']}", figure["caption"], drawing)


def _stamp(name: str, sweeps: Sweeps) -> str:
    return digest([record.id for key in sweeps if key.startswith(f"{name}/") for record in sweeps[key]])


def _read_stamps(out: Path) -> dict[str, str]:
    try:
        return dict(json.loads((out / STAMPS).read_bytes()))
    except (OSError, ValueError):
        return {}
