"""The `mpexp` command: parse its arguments, and run the subcommand that they name.

Nothing heavy is imported until a subcommand needs it.
"""

import argparse
import gc
import multiprocessing
import os
import signal
import sys
from collections import defaultdict
from contextlib import suppress
from importlib import import_module
from io import TextIOWrapper
from itertools import pairwise
from pathlib import Path
from typing import NoReturn

from mpexp import __version__
from mpexp._internal import atomic, workers
from mpexp._internal.errors import SolverError, UserError

ABOUT = "First-order methods on least squares and the LASSO: runs, sweeps, constants and figures."
# The module of each command, and its purpose.
COMMANDS = {
    "run": ("run", "run a method, or a sweep; one Parquet trace a run"),
    "geometry": ("run", "the data's constants, with proven bounds on mu1; sweeps like run"),
    "aggregate": ("aggregate", "stored runs → tables, figures and index.html"),
    "plot": ("study", "one figure of some stored runs, fit to print"),
    "table": ("study", "k(ε) with problems down and methods across"),
    "list": ("study", "the stored runs"),
    "remove": ("study", "delete some stored runs"),
    "refute": ("refute", "search for a small problem that breaks a method's bound"),
    "reproduce": ("reproduce", "the paper's nine figures, and a verdict on each of its claims"),
}
EXAMPLES = """examples:
  mpexp run algo=rmp data=leukemia
  mpexp run -m algo=pg,rmp data.d=10,50,500 lambda=0,0.1
  mpexp run sweep=dimension
  mpexp run data=file data.path=my.csv data.target=price
  mpexp run --cfg job                  every key, and its value
  mpexp geometry data=leukemia data.d=200
  mpexp aggregate outputs/dimension
  mpexp plot outputs/dimension epsilon --x data.d --epsilon 1e-6 --width 3.25 -o figure.pdf
  mpexp table outputs/dimension data.d=10,50 --format latex
  mpexp run -m data.test=500 'measures=[test_error]' 'lambda_ratio=logspace(0.001,1,10)'
  mpexp plot outputs/default final --x lambda_ratio --y test_error -o error.pdf
  mpexp refute --config-dir myconf algo=mine lambda=0
  mpexp reproduce fig3 fig6 seed=3"""
WORDS = {
    "run": ("key=value", "settings, in Hydra's syntax"),
    "aggregate": ("DIR", "the experiment's folder; by default the one written last under outputs/"),
    "study": ("key=value", "select runs, by the keys of run, status or run_id"),
    "refute": ("key=value", "as for run, and tries=N. Sizes, λ and the start are searched unless given"),
    "reproduce": (
        "figN|key=value",
        "figures (all by default), strict=true, repeats=N, out=DIR, and any key of run",
    ),
}
TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
THREAD_KEYS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def _config_groups_help(argv: list[str]) -> str:
    """List the choices of each config group for `--help`, from the names of the YAML files."""
    package = Path(__file__).parents[1]
    folders = [package / "conf" if (package / "conf").is_dir() else package.parent / "conf"]
    folders += [Path(after) for flag, after in pairwise(argv) if flag in ("-cd", "--config-dir")]
    folders += [Path(word.partition("=")[2]) for word in argv if word.startswith("--config-dir=")]
    groups = defaultdict(set)
    for path in (path for folder in folders for path in folder.glob("*/*.yaml")):
        groups[path.parent.name].add(path.stem)
    lines = [
        f"  {group}: {', '.join(sorted(names))}"
        for group, names in sorted(groups.items())
        if group != "figure"
    ]
    return "\n".join(["groups, chosen as in algo=pg:", *lines])


def _plot_kind_names() -> list[str]:
    """List the kinds of plot from their file names, as importing them would load matplotlib."""
    return sorted(path.stem for path in (Path(__file__).parents[1] / "figures" / "kinds").glob("[!_]*.py"))


def _parser(command: str | None, argv: list[str]) -> argparse.ArgumentParser:
    module, purpose = COMMANDS[command] if command else ("", ABOUT)
    parser = argparse.ArgumentParser(
        prog=f"mpexp {command}" if command else "mpexp",
        description=purpose,
        epilog=f"{_config_groups_help(argv)}\n\n{EXAMPLES}" if module in ("", "run") else EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    if not command:
        add("--version", action="version", version=f"mpexp {__version__}")
        commands = parser.add_subparsers(title="commands", metavar="COMMAND")
        for name, (_, purpose) in COMMANDS.items():
            commands.add_parser(name, help=purpose)
        return parser
    parser.set_defaults(command=command)
    if module == "study":
        add("folder", metavar="DIR", help="the experiment's folder")
    if command == "plot":
        add("kind", metavar="KIND", help=", ".join(_plot_kind_names()))
        add("--x", metavar="KEY", help="a swept key; for a trace, iteration, passes, seconds or nnz")
        add(
            "--y",
            metavar="NAME",
            help="a measure, gap, objective or nnz; for final, several with commas, or a cost",
        )
        add(
            "--by",
            metavar="KEY",
            help="the key that colour shows, or several with commas; for phase, the key up the side",
        )
        add("--epsilon", type=float, metavar="E", help="overlay the methods at this accuracy")
        add("--mean", action="store_true", default=None, help="the mean over seeds, in place of the median")
        add("--width", type=float, metavar="INCHES", help="3.25 for one column")
        add("--log-x", action=argparse.BooleanOptionalAction, help="a logarithmic x axis")
        add("--title", action="append", default=[], metavar="TEXT", help="once, or once for each panel")
        add("--label", action="append", default=[], metavar="OLD=NEW", help="rename a curve")
        add("-o", "--output", required=True, metavar="FILE", help="its ending gives the format")
    if command in ("plot", "table"):
        add("--cost", choices=("iterations", "passes", "seconds"), help="what k(ε) is counted in")
        add(
            "--best",
            metavar="KEY",
            help="for each method and problem, only the value with the least median cost",
        )
        add("--relative-to", choices=("start", "zero"), help="measure ε from each run's start, or from α = 0")
    if command == "table":
        parser.set_defaults(cost="iterations", relative_to="start")
        add("--epsilon", type=float, default=1e-6, metavar="E", help="the accuracy; 1e-6")
        add("--format", choices=("markdown", "latex", "csv"), default="markdown")
    if command == "remove":
        add("--yes", action="store_true", help="without it, only list what would go")
    add("words", nargs="*", default=[], metavar=WORDS[module][0], help=WORDS[module][1])
    if module in ("run", "reproduce"):
        add("-m", "--multirun", action="store_true", help="sweep over keys with several values")
    if module in ("run", "reproduce", "refute"):
        add("-cd", "--config-dir", metavar="DIR", help="your own YAML files; it is importable too")
    if module == "run":
        add("-cn", "--config-name", metavar="NAME", help="your own primary config, in the --config-dir")
        add("-c", "--cfg", choices=("job", "hydra", "all"), help="show the config, and stop")
        add("--resolve", action="store_true", help="with --cfg; the job's interpolations are always resolved")
        add("-i", "--info", nargs="?", const="all", choices=TOPICS, help="show what Hydra sees, and stop")
    return parser


def dispatch(argv: list[str]) -> int:
    """Run the subcommand that these arguments name, and return its exit status."""
    command = next((word for word in argv if word not in ("-m", "--multirun")), "")
    if command not in COMMANDS:
        _parser(None, argv).parse_args(argv)
        _parser(None, argv).print_help()
        return 2
    at = argv.index(command)
    args = _parser(command, argv).parse_intermixed_args(argv[:at] + argv[at + 1 :])
    status: int = import_module(f"mpexp.cli.commands.{COMMANDS[command][0]}").main(args)
    return status


def _interrupted(number: int, frame: object) -> NoReturn:
    """Exit at once on Ctrl-C. An exception could be swallowed by a compiler or a solver that is running."""
    workers.kill_processes(multiprocessing.active_children())
    atomic.remove_own_temporary_files()
    os.write(2, b"\nInterrupted. Finished runs are kept: repeat the command to go on.\n")
    os._exit(128 + number)


def main() -> NoReturn:
    """Run the `mpexp` command, turning errors into one-line messages, and exit."""
    # One thread a process: workers do not oversubscribe the cores, and results do not depend on `jobs`.
    os.environ.update(dict.fromkeys(THREAD_KEYS, "1"))
    gc.set_threshold(100_000)  # the imports make many objects and no garbage
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, _interrupted)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, TextIOWrapper):  # a console may have no δ
            stream.reconfigure(errors="backslashreplace")
    try:
        status = dispatch(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:  # as under `| head`
        with suppress(OSError):
            sys.stdout.close()
        status = 1
    except (UserError, SolverError, OSError, MemoryError) as error:
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        status = 1
    gc.freeze()  # or the interpreter spends a tenth of a second collecting on its way out
    sys.exit(status)
