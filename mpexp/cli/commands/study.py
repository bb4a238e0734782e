"""Implement `mpexp plot`, `table`, `list` and `remove`, which act on a selection of stored runs."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np

from mpexp._internal.errors import UserError
from mpexp._internal.screen import format_columns
from mpexp.analysis.grouping import varying_keys
from mpexp.analysis.labels import format_setting, method_labels
from mpexp.analysis.run_keys import Record, Run, only_runs
from mpexp.analysis.run_warnings import run_warnings
from mpexp.api.study import Study, load_folder
from mpexp.cli.remembered import files_state, remember

MANY_RUNS = 500  # fewer are read in less time than it takes to start
PLOT_OPTIONS = (
    "x",
    "y",
    "by",
    "epsilon",
    "below",
    "cost",
    "relative_to",
    "mean",
    "log_x",
    "xlim",
    "ylim",
    "xlabel",
    "ylabel",
)


def main(args: Namespace) -> int:
    """Run `mpexp plot`, `table`, `list` or `remove`, and return its exit status."""
    if args.command not in ("list", "table"):
        _act_on_selection(args)
        return 0
    folders = [Path(args.folder).expanduser() / kind for kind in ("runs", "geometry")]
    state, out, err = files_state(folders), StringIO(), StringIO()
    try:
        with redirect_stdout(out), redirect_stderr(err):
            records = _act_on_selection(args)
    finally:
        print(err.getvalue(), end="", file=sys.stderr)
        print(out.getvalue(), end="")
    # What is said of a user's own parts depends on their files too, which could be anywhere.
    if len(records) >= MANY_RUNS and not any(record.stamps for record in records):
        remember(args.argv, folders, state, out.getvalue(), err.getvalue())
    return 0


def _act_on_selection(args: Namespace) -> Sequence[Record]:
    """Carry out the command, and return all the records of its folder."""
    if args.command == "remove" and not args.words:
        raise UserError(
            "Say which runs to remove, as in algo=pg or status=failed. To remove all, delete the folder."
        )
    study = whole = load_folder(args.folder, _warn)
    if args.words:
        from mpexp.config.overrides import parse_selection

        study = study.where(parse_selection(args.words))
    if args.command != "remove":
        for caution in run_warnings(study._runs):
            _warn(caution)
    actions = {
        "plot": _plot_command,
        "table": _table_command,
        "list": _list_command,
        "remove": _remove_command,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_: _warn(str(message))
        actions[args.command](study, args)
    return whole._records


def _warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _plot_command(study: Study, args: Namespace) -> None:
    from mpexp.figures.page import Page

    labels: dict[str, str] = {}
    for pair in args.label:
        old, equals, new = pair.partition("=>") if "=>" in pair else pair.partition("=")
        if not equals:
            raise UserError(f"--label {pair}: write OLD=NEW, or 'OLD=>NEW' if OLD holds an equals sign.")
        if labels.setdefault(old.strip(), new.strip()) != new.strip():
            raise UserError(f"--label gives {old.strip()} two names. Keep one.")
    colors: dict[str, str] = {}
    for pair in args.color:
        curve, _, color = pair.rpartition("=")
        if not curve or colors.setdefault(curve.strip(), color) != color:
            raise UserError(f"--color {pair}: give one colour for each curve, as in --color pg=black.")
    title = args.title[0] if len(args.title) == 1 else args.title or None
    options = {name: getattr(args, name) for name in PLOT_OPTIONS} | {"colors": colors or None}
    axes = study.plot(
        args.kind, width=args.width, title=title, labels=labels, file=args.output, best=args.best, **options
    )
    print(f"Wrote {args.output}, and the numbers drawn in {Page._of(np.ravel(axes).tolist()).numbers_file}.")


def _table_command(study: Study, args: Namespace) -> None:
    table = study.table(
        args.epsilon, args.format, cost=args.cost, best=args.best, relative_to=args.relative_to
    )
    print(table, end="", flush=True)
    legend = f"Each cell is the median of the {args.cost} needed for a relative gap of {args.epsilon:g}."
    print(legend, file=sys.stderr)


def _list_command(study: Study, args: Namespace) -> None:
    for kind, records in ("runs", study._runs), ("geometry rows", study._matrices):
        if records:
            print(format_columns(_listing_rows(list(records))), f"{len(records)} {kind}.", sep="\n")


def _listing_rows(records: list[Record]) -> list[tuple[str, ...]]:
    labels = method_labels(only_runs(records))
    differing = [key for key in varying_keys(records) if not key.endswith(("_target_", ".content"))]
    versions = [version.key for record in records for version in record.problem.versions]
    keys = [
        key
        for key in dict.fromkeys(["data.name", "data.n", "data.d", *differing, *versions])
        if not key.startswith("algo.")
    ]
    header = [key.removesuffix(".name") for key in keys]
    if labels:
        header = ["algo", *header, "status", "steps", "relative_gap"]
    rows = [(*header, "run_id")]
    for record in records:
        cells = [
            format_setting(record.values[key], exact=True) if key in record.values else "" for key in keys
        ]
        if isinstance(record, Run):
            cells = [labels[record], *cells, record.status, str(record.steps), f"{record.relative_gap:.1e}"]
        rows.append((*cells, record.id))
    return rows


def _remove_command(study: Study, args: Namespace) -> None:
    paths = [path for record in study._records for path in (record.path, *record.copies)]
    for path in paths:
        print(path)
        if args.yes:
            path.unlink(missing_ok=True)
    if args.yes:
        print(f"Removed {len(paths)} files. mpexp aggregate brings the tables and pictures up to date.")
    else:
        print(f"These {len(paths)} files would be removed. Nothing was removed yet: add --yes to do it.")
