"""The `mpexp` command: parse its arguments, and run the subcommand that they name.

Nothing heavy is imported until a subcommand needs it.
"""

import gc
import multiprocessing
import os
import signal
import sys
from contextlib import suppress
from importlib import import_module
from io import TextIOWrapper
from typing import NoReturn

from mpexp._internal import atomic, workers
from mpexp._internal.errors import SolverError, UserError
from mpexp.cli.arguments import COMMANDS, build_parser
from mpexp.cli.remembered import recall

THREAD_KEYS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def dispatch(argv: list[str]) -> int:
    """Run the subcommand that these arguments name, and return its exit status."""
    command = next((word for word in argv if word not in ("-m", "--multirun")), "")
    if command not in COMMANDS:
        build_parser(None, argv).parse_args(argv)
        build_parser(None, argv).print_help()
        return 2
    at = argv.index(command)
    args = build_parser(command, argv).parse_intermixed_args(argv[:at] + argv[at + 1 :])
    args.argv = argv
    if recall(argv):
        return 0
    status: int = import_module(f"mpexp.cli.commands.{COMMANDS[command].module}").main(args)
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
