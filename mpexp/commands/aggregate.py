"""`mpexp aggregate`."""

import shlex
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from mpexp.figures.overview import pictures
from mpexp.figures.picture import Gallery
from mpexp.figures.report import write_report
from mpexp.inputs.errors import UserError
from mpexp.store.records import Stored
from mpexp.study import findings
from mpexp.study.records import geometries_of, read_records, runs_of, stored_files
from mpexp.study.selection import Selection
from mpexp.study.tables import write_tables
from mpexp.system.screen import Screen


def main(args: Namespace) -> int:
    if len(args.words) > 1:
        raise UserError(f"aggregate takes one folder; got {shlex.join(args.words)}.")
    folder = Path(args.words[0].removeprefix("out=")).expanduser() if args.words else _written_last()
    screen, notices = Screen(), list[str]()

    def warn(message: str) -> None:
        notices.append(message)
        screen.tell(f"warning: {message}")

    records = read_whole(stored_files(folder), warn, screen)
    if not records:
        example = shlex.join(["mpexp", "run", "sweep=dimension", f"out={folder}"])
        raise UserError(f"{folder} holds no runs that can be read. Make some first: {example}")
    runs = runs_of(records)
    for line in *findings.failures(runs), *findings.cautions(runs):
        warn(line)
    conjectures = list(findings.conjectures(runs))
    tables, planned, gallery = (
        Selection(folder, records)._tables(),
        list(pictures(records)),
        Gallery(folder, "aggregate"),
    )
    write_tables(tables, folder)
    gallery.adopt_unlisted()
    gallery.draw(planned, None, screen)
    gallery.keep_only(planned)
    is_reproduction = (folder / "tables" / "claims.parquet").exists()  # whose report is kept
    page = folder / ("overview.html" if is_reproduction else "index.html")
    command = shlex.join(["mpexp", "aggregate", str(folder)])
    write_report(
        page,
        f"mpexp: {folder.resolve().name}",
        command,
        gallery,
        planned,
        tables,
        records,
        notices + conjectures,
    )
    counts = {"runs": len(runs), "geometry rows": len(geometries_of(records))}
    print(
        f"Read {' and '.join(f'{count} {what}' for what, count in counts.items() if count)}.",
        *conjectures,
        sep="\n",
    )
    print(f"Tables:  {folder / 'tables'}: {', '.join(tables)}")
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


def read_whole(paths: list[Path], warn: Callable[[str], None], screen: Screen) -> list[Stored]:
    def counted() -> Iterator[Path]:
        for done, path in enumerate(paths):
            screen.show(done)
            yield path

    with screen.progress("Reading", len(paths)):
        return read_records(counted(), warn, whole=True)


def report_crossings(records: Sequence[Stored]) -> int:
    sys.stdout.flush()
    for line in (crossed := findings.crossings(runs_of(records))):
        print(f"PROVEN BOUND CROSSED: {line}.", file=sys.stderr)
    if crossed:
        print(
            "error: a trace or its bound is wrong. Do not use these results, and please report it.",
            file=sys.stderr,
        )
    return int(bool(crossed))
