"""`mpexp aggregate`."""

import shlex
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from mpexp.base import atomic
from mpexp.study.records import Record, geometries_of, read_records, runs_of, stored_files
from mpexp.study.tables import crossings, tables, write_tables
from mpexp.base.screen import Screen
from mpexp.base.errors import UserError
from mpexp.figures.overview import pictures
from mpexp.figures.picture import Picture, draw_all
from mpexp.figures.report import write_report


def aggregate(words: list[str]) -> int:
    if len(words) > 1:
        raise UserError(f"aggregate takes one folder; got {shlex.join(words)}.")
    folder = Path(words[0].removeprefix("out=")).expanduser() if words else _written_last()
    screen, notices = Screen(), list[str]()

    def warn(message: str) -> None:
        notices.append(message)
        screen.tell(f"warning: {message}")

    records = read_with_progress(stored_files(folder), warn, screen)
    if not records:
        example = shlex.join(["mpexp", "run", "sweep=dimension", f"out={folder}"])
        raise UserError(f"{folder} holds no runs that can be read. Make some first: {example}")
    for run in runs_of(records):
        if run.row["failure"]:
            warn(f"{run.id} {run.row['failure']}")
    made, planned = tables(records), list(pictures(records))
    write_tables(made, folder)
    draw(planned, folder, None, screen)
    command = shlex.join(["mpexp", "aggregate", str(folder)])
    page = write_report(folder, f"mpexp: {folder.resolve().name}", command, planned, made, records, notices)
    counts = {"runs": len(runs_of(records)), "geometry rows": len(geometries_of(records))}
    print(f"Read {' and '.join(f'{count} {what}' for what, count in counts.items() if count)}.")
    print(f"Tables:  {folder / 'tables'}: {', '.join(made)}")
    print(f"Figures: {folder / 'figures'}: {', '.join(picture.name for picture in planned) or 'none'}")
    print(f"Report:  {page}")
    return report_crossings(records)


def _written_last() -> Path:
    found = [
        path for kind in ("runs", "geometry") for path in Path("outputs").glob(f"**/{kind}") if path.is_dir()
    ]
    if not found:
        raise UserError(
            "There is no experiment under outputs/. Name its folder, or make one: mpexp run sweep=dimension"
        )
    folder = max(found, key=lambda path: path.stat().st_mtime_ns).parent
    print(f"Aggregating {folder}, the experiment written last under outputs/.", flush=True)
    return folder


def read_with_progress(paths: list[Path], warn: Callable[[str], None], screen: Screen) -> list[Record]:
    def counted() -> Iterator[Path]:
        for done, path in enumerate(paths):
            screen.show(done)
            yield path

    with screen.progress("Reading", len(paths)):
        return read_records(counted(), warn)


def draw(planned: list[Picture], folder: Path, jobs: int | None, screen: Screen) -> None:
    atomic.check_writable(folder / "figures")
    with screen.progress("Drawing", len(planned)):
        draw_all(planned, folder / "figures", jobs, screen.show)
    for part in folder, folder / "figures", folder / "tables":
        atomic.discard_abandoned(part)


def report_crossings(records: list[Record]) -> int:
    sys.stdout.flush()
    for line in (crossed := crossings(records)):
        print(f"PROVEN BOUND CROSSED: {line}.", file=sys.stderr)
    if crossed:
        print(
            "error: a trace or its bound is wrong. Do not use these results, and please report it.",
            file=sys.stderr,
        )
    return int(bool(crossed))
