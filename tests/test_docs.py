"""Run the commands in the manual, and check that the reference is complete."""

import re
import runpy
import shlex
import shutil
from contextlib import redirect_stdout
from io import StringIO

import pandas as pd
import pytest
import yaml

import mpexp as api
from mpexp.cli import dispatch
from mpexp.cli.arguments import COMMANDS, build_parser
from mpexp.config import catalog
from mpexp.data.leukemia import FILE, data_folder
from mpexp.figures.kinds import KINDS
from tests.stored import ROOT, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:Save this as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def follow(page, here):
    """Do what the page says, and give what was said. .ci/run covers `make`, `pip` and `reproduce`."""
    commands, script = [], ""
    for name, language, code in BLOCK.findall(text(page)):
        if name:
            write(here, {name: code})
        elif language == "python":
            script += code
        else:
            commands += [
                line for line in code.splitlines() if line.startswith("mpexp ") and " reproduce" not in line
            ]
    if not (data_folder() / FILE).exists():
        commands = [command.replace("data=leukemia", "data=gaussian") for command in commands]
    # skglm compiles for a quarter of a minute in every new process, and has tests of its own.
    commands = [command.replace("sweep=rivals", "sweep=rivals algo=rmp,cd,sklearn") for command in commands]
    commands = [command + " tries=400" * (" refute " in command) for command in commands]
    write(here, {"script.py": script})
    with redirect_stdout(said := StringIO()):
        for command in commands:
            words, _, file = command.partition(" > ")
            with redirect_stdout(printed := StringIO()):
                assert dispatch(shlex.split(words, comments=True)[1:]) == 0, command
            if file:
                write(here, {file: printed.getvalue()})
            else:
                said.write(printed.getvalue())
        runpy.run_path("script.py", run_name="__main__")
    return said.getvalue()


def test_the_readmes_commands_run(here):
    write(here, {"my.csv": "size,rooms,price\n1.5,2,3\n2.5,1,5\n0.5,4,2\n"})
    shutil.copytree(ROOT / "examples", here / "examples")
    said = follow("README.md", here)
    assert "The target is column 'price'" in said
    assert "Refuted: δ_k ≤ L2 ‖α_0 − α*‖² / 4.2k fails" in said


def test_the_commands_of_the_page_on_studies_run(here, one_picture):
    said = follow("docs/study.md", here)
    table = (here / "correlation.tex").read_text(encoding="utf-8")
    assert table.count(r"\\") == 6
    assert table in said  # Python gives the same
    assert all(
        b"/MediaBox [ 0 0 234 " in (here / name).read_bytes() for name in ("correlation.pdf", "race.pdf")
    )


def test_the_commands_of_the_page_on_own_parts_run(here, one_picture):
    said = follow("docs/own-parts.md", here)
    assert "mine (power=1) held on 6 of 6 runs" in said
    assert re.search(r"mine \(power=4\) held on [0-5] of 6 runs. The smallest counterexample is 50×", said)
    assert "huber loss" in said
    assert "conjecture   True" in said
    assert "Lars, in kinks" in said
    assert all(code.count("\n") < 20 for name, _, code in BLOCK.findall(text("docs/own-parts.md")) if name)


def test_the_reference_has_every_key_name_and_flag():
    names = set(catalog.flatten(catalog.builtin_config(".", "config")))
    for group in "algo", "data", "loss", "penalty", "sweep":
        for path in (catalog.CONF / group).glob("*.yaml"):
            names |= {
                path.stem,
                *catalog.flatten(
                    {} if group == "sweep" else catalog.builtin_config(group, path.stem), f"{group}."
                ),
            }
    names |= {
        "data.ratio",
        *(f"mpexp.{name}" for name in api.__all__),
        *(f"mpexp {command}" for command in COMMANDS),
    }
    names |= {f"study.{name}" for name in dir(api.Study) if not name.startswith("_")}
    names |= {
        flag
        for command in COMMANDS
        for flag in build_parser(command, [])._option_string_actions
        if flag.startswith("--")
    }
    pages = "".join(text(f"docs/{page}.md") for page in ("reference", "data", "python"))
    wanted = (name for name in names if not name.endswith(("defaults", "_target_")))
    assert sorted(name for name in wanted if not re.search(rf"`{re.escape(name)}[`( ]", pages)) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    links = re.findall(r'(?:\]\(|src=")([^)"]+)', text(page))
    for link in links:
        name, _, anchor = link.partition("#")
        if name.startswith("https://"):
            continue
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                link
            )


def test_the_commands_of_the_page_on_measures_run(here):
    assert "Counted in passes" in follow("docs/measures.md", here)
    assert {path.stem for path in here.glob("*.png")} == {"stopping", "final", "passes"}


def test_one_class_adds_a_kind_of_plot(here, mpexp, monkeypatch):
    (code,) = (
        code for _, language, code in BLOCK.findall(text("docs/development.md")) if language == "python"
    )
    exec(code, names := {"__name__": __name__})
    monkeypatch.setitem(KINDS, "sizes", names["SizesPlot"])
    mpexp("run -m algo=pg,gs iters=3 out=o jobs=1")
    mpexp("plot o sizes -o sizes.png")
    assert (here / "sizes.csv").read_text(encoding="utf-8").endswith("gs,3.0,3.0\n")


def test_the_tutorial_runs(here):
    assert "HeavyBall" in follow("docs/tutorial.md", here)
    curves = set(pd.read_csv(here / "tutorial.csv").series)
    assert curves == {"rmp", "HeavyBall (momentum=0.5)", "HeavyBall (momentum=0.9)"}


def test_the_page_on_proofs_takes_a_conjecture_through_all_three_tools(here, one_picture):
    said = follow("docs/proving.md", here)
    for words in "held on 6 of 6 runs", "Refuted: ", "proved up to step 4", "is valid":
        assert words in said
    ratios = (
        pd.read_csv(here / "outputs/prove/worst_case.csv").groupby("x").y.agg(lambda y: y.max() / y.min())
    )
    assert " | ".join(f"{ratios[k]:.2f}" for k in (1, 2, 3, 5, 10)) in text("docs/proving.md")


def test_the_citation_has_this_version():
    assert yaml.safe_load(text("CITATION.cff"))["version"] == api.__version__
