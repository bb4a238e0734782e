"""The command line. Nothing heavy is imported until a command needs it."""

import argparse
import gc
import multiprocessing
import os
import signal
import sys
from contextlib import suppress
from io import TextIOWrapper
from typing import NoReturn

from mpexp import __version__
from mpexp.base import atomic, workers
from mpexp.base.errors import SolverError, UserError

ABOUT = "First-order methods on least squares and the LASSO: runs, sweeps, constants and figures."
COMMANDS = {
    "run": "run a method, or a sweep; one Parquet trace a run",
    "geometry": "the data's constants, with proven bounds on mu1; sweeps like run",
    "aggregate": "stored runs → tables, figures and index.html",
    "reproduce": "the paper's nine figures, and a verdict on each of its claims",
}
EXAMPLES = """examples:
  mpexp run algo=rmp data=leukemia
  mpexp run -m algo=pg,rmp data.d=10,50,500 lambda=0,0.1
  mpexp run sweep=dimension
  mpexp run data=file data.path=my.csv data.target=price
  mpexp run --cfg job                  every key, and its value
  mpexp geometry data=leukemia data.d=200
  mpexp aggregate outputs/dimension
  mpexp reproduce fig3 fig6 seed=3"""
WORDS = {
    "aggregate": ("DIR", "the experiment's folder; by default the one written last under outputs/"),
    "reproduce": ("figN|key=value", "figures (all by default), strict=true, out=DIR, and any key of run"),
}
THREAD_KEYS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def _parser(command: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog=f"mpexp {command}" if command else "mpexp",
        description=COMMANDS[command] if command else ABOUT,
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    if not command:
        parser.add_argument("--version", action="version", version=f"mpexp {__version__}")
        commands = parser.add_subparsers(title="commands", metavar="COMMAND")
        for name, purpose in COMMANDS.items():
            commands.add_parser(name, help=purpose)
        return parser
    name, meaning = WORDS.get(command, ("key=value", "settings, in Hydra's syntax"))
    parser.add_argument("words", nargs="*", metavar=name, help=meaning)
    if command != "aggregate":
        parser.add_argument(
            "-m", "--multirun", action="store_true", help="sweep over keys with several values"
        )
        parser.add_argument(
            "-cd", "--config-dir", metavar="DIR", help="your own YAML files; it is importable too"
        )
    if command in ("run", "geometry"):
        parser.add_argument("-c", "--cfg", choices=("job", "hydra", "all"), help="show the config, and stop")
        parser.add_argument("--resolve", action="store_true", help=argparse.SUPPRESS)  # Hydra's; always on
    return parser


def dispatch(argv: list[str]) -> int:
    command = next((word for word in argv if word not in ("-m", "--multirun")), None)
    if command not in COMMANDS:
        _parser(None).parse_args(argv)
        _parser(None).print_help()
        return 2
    assert command
    at = argv.index(command)
    args = _parser(command).parse_intermixed_args(argv[:at] + argv[at + 1 :])
    if command == "aggregate":
        from mpexp.commands.aggregate import aggregate

        return aggregate(args.words)
    if command == "reproduce":
        from mpexp.commands.reproduce import reproduce

        return reproduce(args.words, args.config_dir)
    from mpexp.commands.run import run, show_config

    if args.cfg:
        return show_config(args.cfg, args.words, args.config_dir)
    return run(command, args.words, args.multirun, args.config_dir)


def _interrupted(number: int, frame: object) -> NoReturn:
    """End at once. An exception could be swallowed by a compiler or a solver that is running."""
    workers.kill(multiprocessing.active_children())
    atomic.discard_leftovers()
    os.write(2, b"\nInterrupted. Finished runs are kept: repeat the command to go on.\n")
    os._exit(128 + number)


def main() -> NoReturn:
    # One thread a process: workers do not oversubscribe the cores, and results do not depend on `jobs`.
    os.environ.update(dict.fromkeys(THREAD_KEYS, "1"))
    gc.set_threshold(100_000)  # the imports make many objects and no garbage
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, _interrupted)
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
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
