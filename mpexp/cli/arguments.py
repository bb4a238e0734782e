"""Declare the subcommands of `mpexp`, with their flags and their help."""

import argparse
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from mpexp import __version__

ABOUT = """mpexp runs first-order methods on least squares and the LASSO, and checks their bounds.
Start with `mpexp run`. Each command has its own help, as in `mpexp run --help`."""
PACKAGE = Path(__file__).parents[1]
TOPICS = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")
SETTINGS = "key=value", "A setting, such as algo=pg. `mpexp run --cfg job` shows every key."
SELECTION = "key=value", "Use only the runs with this value of a setting, or of label, status or run_id."


class Subcommand(NamedTuple):
    module: str  # in commands/
    purpose: str
    words: tuple[str, str]  # the name and the help of its positional arguments
    examples: str


COMMANDS = {
    "run": Subcommand(
        "run",
        "Run a method, or a sweep of many, and store one trace for each run.",
        SETTINGS,
        """  mpexp run algo=rmp data=diabetes
  mpexp run -m algo=pg,rmp data.d=10,50,500 lambda=0,0.1
  mpexp run data=file data.path=my.csv data.target=price
  mpexp run algo=heavy.py:HeavyBall algo.momentum=0.3""",
    ),
    "geometry": Subcommand(
        "run",
        "Compute the constants of the data, which set the rates of the methods.",
        SETTINGS,
        "  mpexp geometry data=breast_cancer\n  mpexp geometry -m data.d=10,50,200",
    ),
    "aggregate": Subcommand(
        "aggregate",
        "Turn a folder of runs into tables, figures and a report, index.html.",
        ("DIR", "The folder of runs. The default is the one under outputs/ that was written last."),
        "  mpexp aggregate outputs/dimension",
    ),
    "plot": Subcommand(
        "study",
        "Draw one figure of stored runs, and save its numbers beside it as CSV.",
        SELECTION,
        """  mpexp plot outputs/dimension convergence data.d=50 -o convergence.png
  mpexp plot outputs/dimension epsilon --x data.d --epsilon 1e-6 --width 3.25 -o figure.pdf""",
    ),
    "table": Subcommand(
        "study",
        "Print the steps that each method needs to reach an accuracy on each problem.",
        SELECTION,
        "  mpexp table outputs/dimension data.d=10,50 --epsilon 1e-8 --format latex",
    ),
    "list": Subcommand("study", "List the stored runs.", SELECTION, "  mpexp list outputs/dimension algo=pg"),
    "remove": Subcommand(
        "study", "Delete some stored runs.", SELECTION, "  mpexp remove outputs/dimension status=failed --yes"
    ),
    "refute": Subcommand(
        "refute",
        "Search for a small problem on which a method breaks its bound.",
        (
            "key=value",
            "A setting of `run`, or tries=N. The sizes, λ and the start are searched unless given.",
        ),
        "  mpexp refute algo=examples/hopeful.py:Hopeful\n  mpexp refute algo=pg lambda=0 tries=2000",
    ),
    "prove": Subcommand(
        "prove",
        "Prove a method's worst case over all smooth convex problems, and compare it with its bound.",
        ("key=value", "One of algo and its keys, iters (10), lambda=0, condition=C, out and jobs."),
        """  mpexp prove algo=fista iters=10
  mpexp prove algo=examples/hopeful.py:Hopeful
  mpexp prove --check outputs/prove/certificate.json""",
    ),
    "reproduce": Subcommand(
        "reproduce",
        "Draw the paper's nine figures, and check each of its claims.",
        (
            "figN|key=value",
            "A figure to draw (all by default), strict=true, repeats=N, or a setting of `run`.",
        ),
        "  mpexp reproduce\n  mpexp reproduce fig3 fig6 seed=3",
    ),
}


class _StoreOnce(argparse.Action):
    """Stores a flag's value, and refuses a second one that differs, where argparse would drop the first."""

    def __call__(self, parser: Any, namespace: Namespace, values: Any, flag: str | None = None) -> None:
        value = self.const if self.nargs == 0 else values
        given = vars(namespace).setdefault("_given", {})
        if flag and given.setdefault(self.dest, value) != value:
            parser.error(f"{flag} contradicts an earlier flag. Give it only once.")
        setattr(namespace, self.dest, value)


class _JoinWithCommas(argparse.Action):
    """Makes `--by a --by b` mean the same as `--by a,b`."""

    def __call__(self, parser: Any, namespace: Namespace, values: Any, flag: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        setattr(namespace, self.dest, f"{earlier},{values}" if earlier else values)


def _config_groups_help(argv: list[str]) -> str:
    """List the choices of each config group, from the names of our YAML files and the user's."""
    folders = [PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parent / "conf"]
    folders += [Path(after) for flag, after in pairwise(argv) if flag in ("-cd", "--config-dir")]
    folders += [Path(word.partition("=")[2]) for word in argv if word.startswith("--config-dir=")]
    groups = defaultdict(set)
    for path in (path for folder in folders for path in folder.glob("*/*.yaml")):
        groups[path.parent.name].add(path.stem)
    lines = [f"  {group}: {', '.join(sorted(groups[group]))}" for group in sorted(groups.keys() - {"figure"})]
    return "\n".join(["choices, as in algo=pg:", *lines])


def _add_plot_arguments(add: Callable[..., object]) -> None:
    # The kinds are told from the names of their files, as importing them would load matplotlib.
    kinds = sorted(path.stem for path in (PACKAGE / "figures" / "kinds").glob("[!_]*.py"))
    add("kind", metavar="KIND", help=f"The kind of plot: {', '.join(kinds)}.")
    add("-o", "--output", required=True, metavar="FILE", help="The file to write, such as figure.pdf.")
    add("--x", metavar="KEY", help="A swept key, or along a run one of iteration, passes, seconds and nnz.")
    add(
        "--y",
        action=_JoinWithCommas,
        metavar="NAME",
        help="A measure, a logged value, gap, objective or nnz.",
    )
    add(
        "--by",
        action=_JoinWithCommas,
        metavar="KEY",
        help="The keys that colour shows, or the y axis of phase.",
    )
    add("--epsilon", type=float, metavar="E", help="The relative gap at which the methods are compared.")
    add("--below", type=float, metavar="T", help="For phase: show the share of seeds whose --y ends below T.")
    add("--mean", action="store_true", default=None, help="Show the mean over seeds, and not the median.")
    add("--width", type=float, metavar="INCHES", help="The figure's width. One column of a paper is 3.25.")
    add("--log-x", nargs=0, const=True, help="Make the x axis logarithmic.")
    add("--no-log-x", nargs=0, const=False, dest="log_x", help="Make the x axis linear.")
    for axis in "xy":
        add(f"--{axis}lim", nargs=2, type=float, metavar=("A", "B"), help=f"The ends of the {axis} axis.")
        add(f"--{axis}label", metavar="TEXT", help=f"The label of the {axis} axis.")
    add("--title", action="append", default=[], metavar="TEXT", help="Give it once, or once for each panel.")
    add("--label", action="append", default=[], metavar="OLD=NEW", help="Rename a curve, as in pg=ISTA.")
    add("--color", action="append", default=[], metavar="CURVE=COLOR", help="Colour a curve, as in pg=black.")


def build_parser(command: str | None, argv: list[str]) -> argparse.ArgumentParser:
    """Return the parser of a subcommand, or that of `mpexp` itself if `command` is None."""
    module, purpose, words, examples = COMMANDS[command or "run"]
    parser = argparse.ArgumentParser(
        prog=f"mpexp {command}" if command else "mpexp",
        description=purpose if command else ABOUT,
        epilog=f"{_config_groups_help(argv)}\n\n" * (module == "run") + f"examples:\n{examples}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.register("action", None, _StoreOnce)
    add = parser.add_argument
    if not command:
        add("--version", action="version", version=f"mpexp {__version__}")
        commands = parser.add_subparsers(title="commands", metavar="COMMAND")
        for name, each in COMMANDS.items():
            commands.add_parser(name, help=each.purpose)
        return parser
    parser.set_defaults(command=command)
    if module == "study":
        add("folder", metavar="DIR", help="The folder of runs.")
    if command == "plot":
        _add_plot_arguments(add)
    if command in ("plot", "table"):
        add("--cost", choices=("iterations", "passes", "seconds"), help="What the cost is counted in.")
        add("--best", action=_JoinWithCommas, metavar="KEY", help="Keep only the best values of these keys.")
        add(
            "--relative-to",
            choices=("start", "zero"),
            help="Measure gaps against that at the start, or at α = 0.",
        )
    if command == "table":
        parser.set_defaults(cost="iterations", relative_to="start")
        add("--epsilon", type=float, default=1e-6, metavar="E", help="The relative gap to reach (1e-6).")
        add("--format", choices=("markdown", "latex", "csv"), default="markdown", help="The format to print.")
    if command == "prove":
        add("--check", metavar="FILE", help="Verify a stored certificate again, without a solver.")
    if command == "remove":
        add("--yes", action="store_true", help="Really delete them. Without this they are only listed.")
    add("words", nargs="*", default=[], metavar=words[0], help=words[1])
    if module in ("run", "reproduce"):
        add("-m", "--multirun", action="store_true", help="Run every combination of the values given.")
    if module not in ("study", "aggregate"):
        add("-cd", "--config-dir", metavar="DIR", help="A folder with your own YAML files and modules.")
    if module == "run":
        add("-cn", "--config-name", metavar="NAME", help="Your own main config file, in that folder.")
        add("-c", "--cfg", choices=("job", "hydra", "all"), help="Print the config, and run nothing.")
        add(
            "--resolve",
            action="store_true",
            help="Accepted with --cfg, which always resolves the job's keys.",
        )
        add(
            "-i",
            "--info",
            nargs="?",
            const="all",
            choices=TOPICS,
            help="Print what Hydra sees, and run nothing.",
        )
    return parser
