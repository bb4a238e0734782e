"""Stored files as a user's own script would open them, and the command as a process of its own."""

import json
import shlex
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import pandas as pd
import pyarrow.parquet as pq

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests/cases"


def write(folder, texts):
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(dedent(text), encoding="utf-8")


def files(out="outputs/default", kind="runs"):
    return sorted(Path(out, kind).glob("*.parquet"))


def metadata(path):
    return json.loads(pq.read_metadata(path).metadata[b"mpexp"])


def table(name, out="outputs/default"):
    return pd.read_parquet(Path(out, "tables", f"{name}.parquet"))


def numbers(out):
    """Every run's trace but for its clock, by name."""
    return {path.name: pq.read_table(path).drop_columns("seconds").to_pydict() for path in files(out)}


def rewrite(path, change):
    data, stored = pq.read_table(path), metadata(path)
    change(stored)
    pq.write_table(data.replace_schema_metadata({"mpexp": json.dumps(stored)}), path)


def spawn(line, **options):
    command = [sys.executable, "-m", "mpexp", *shlex.split(line)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)


def finish(process, status=0):
    said = process.communicate(timeout=200)[0]
    assert process.returncode == status, said
    assert "Traceback" not in said, said
    return said
