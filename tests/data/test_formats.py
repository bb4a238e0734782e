"""Test that a file's format is identified first, and that the advice of a refusal works."""

import io
import pickle
import re
import shlex
import sqlite3
import tarfile
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import mpexp as api
from mpexp._internal.errors import UserError
from mpexp.data.file import File
from mpexp.data.readers.formats import FILE_FORMATS
from mpexp.data.sizes import to_dense
from tests.stored import CASES

pytestmark = pytest.mark.filterwarnings("ignore")
Y3 = {"target_path": str(CASES / "y3.txt")}
FRAME = pd.DataFrame({"a": [1.5, 2.5, 0.5], "b": [2.0, 1, 4], "y": [3.0, 5, 2]})


def read(path, **keys):
    table = File(path=str(path), **keys).table(10**8)
    return to_dense(table.P, 10**8), table.y


def refusal(path, **keys):
    with pytest.raises(UserError) as caught:
        read(path, **keys)
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "keys", "shape", "entries"),
    [
        ("one_percent.mtx", Y3, (3, 3), 5),
        ("small.rua", Y3, (3, 3), 5),
        ("octave_text.mat", {}, (3, 2), None),
        ("with_sizes.svm", {}, (3, 4), None),
        ("table.md", {}, (3, 2), None),
        ("units_row.csv", {"ignore_rows": [2]}, None, None),
        ("records.jsonl", {}, None, None),
    ],
)
def test_the_published_formats_are_read(name, keys, shape, entries):
    P, y = read(CASES / name, **keys)
    assert P.shape == (shape or (len(y), P.shape[1]))
    assert entries in (None, np.count_nonzero(P))


@pytest.mark.parametrize("seed", range(5))
def test_harwell_boeing_agrees_with_scipy(tmp_path, seed):
    rng = np.random.default_rng(seed)
    matrix = sp.csc_array(rng.standard_normal((3, 3)) * 10.0 ** rng.integers(-30, 30, (3, 3)))
    scipy.io.hb_write(tmp_path / "m.rua", matrix)
    expected = scipy.io.hb_read(tmp_path / "m.rua").toarray()
    assert read(tmp_path / "m.rua", **Y3)[0] == pytest.approx(expected, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("t.feather", FRAME.to_feather),
        ("t.orc", FRAME.to_orc),
        ("t.dta", lambda path: FRAME.to_stata(path, write_index=False)),
        ("t.jsonl", lambda path: FRAME.to_json(path, orient="records", lines=True)),
    ],
)
@pytest.mark.parametrize("has_suffix", [True, False])
def test_tables_of_pandas_are_read_whatever_their_name(tmp_path, name, save, has_suffix):
    path = tmp_path / (name if has_suffix else "data")
    save(path)
    P, y = read(path)
    assert np.column_stack([P, y]).tolist() == FRAME.values.tolist()


def archive(path):
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("data.csv", "1,2\n3,4\n")


def tar(path):
    with tarfile.open(path, "w:gz") as file:
        file.addfile(tarfile.TarInfo("data.csv"), io.BytesIO())


def database(path):
    connection = sqlite3.connect(path)
    FRAME.to_sql("t", connection)
    connection.close()


def holding(content):
    return lambda path: path.write_bytes(content)


@pytest.mark.parametrize(
    ("save", "words"),
    [
        (holding((CASES / "lfs_pointer.csv").read_bytes()), "git lfs pull"),
        (holding((CASES / "error_page.csv").read_bytes()), "web page.*failed download"),
        (holding((CASES / "weighted.svm").read_bytes()), "weight"),
        (holding((CASES / "one_percent_real.mtx").read_bytes()), "target"),
        (holding(b"404: Not Found"), "failed download"),
        (holding(bytes(200)), "zero bytes"),
        (holding(b"\x89HDF\r\n\x1a\n" + bytes(40)), "HDF5.*h5py"),
        (holding(b"RDX3\nX\n\0\0\0\x03"), "R data.*write.csv"),
        (holding(b"%PDF-1.4\n1 0 obj"), "PDF"),
        (holding(b"\x89PNG\r\n\x1a\n" + bytes(20)), "image"),
        (holding(b'{"a": [1, 2]}'), "JSON.*read_json"),
        (holding(pickle.dumps([1])), "pickle"),
        (archive, "zip archive.*Unpack"),
        (tar, "tar archive.*Unpack"),
        (database, "SQLite.*read_sql"),
    ],
)
@pytest.mark.parametrize("name", ["data", "data.csv"])
def test_other_files_are_refused_by_name(tmp_path, save, words, name):
    save(tmp_path / name)
    said = refusal(tmp_path / name)
    assert re.search(words, said), said
    assert "data.delimiter" not in said


@pytest.mark.parametrize("suffix", sorted({end for each in FILE_FORMATS for end in each.suffixes.split()}))
def test_a_table_under_another_format_s_name_is_never_read_in_silence(tmp_path, suffix):
    (path := tmp_path / f"data{suffix}").write_text(FRAME.to_csv(index=False))
    try:
        said = " ".join(File(path=str(path)).table(10**8).notes)
    except UserError as error:
        said = str(error)
    assert (f"Its name ends in {suffix}" in said) == (suffix not in (".csv", ".tsv"))


ARFF = "@relation r\n@attribute a real{}\n@attribute b real\n@attribute y real\n@data\n{}\n2.5,1,5\n0.5,4,2\n"


@pytest.mark.parametrize(
    "text", [ARFF.format("", "1.5 2, 3"), "% licence\n" * 9000 + ARFF.format("", "1.5,2,3")]
)
def test_untidy_arff_is_read(tmp_path, text):
    (tmp_path / "a.arff").write_text(text)
    assert np.column_stack(read(tmp_path / "a.arff")).tolist() == FRAME.values.tolist()


def test_the_weight_of_an_arff_attribute_is_refused(tmp_path):
    (tmp_path / "a.arff").write_text(ARFF.format(" {0.5}", "1.5,2,3"))
    assert "weight" in refusal(tmp_path / "a.arff")


ADVICE = re.compile(r"""'data\.\w+=[^']*'|data\.\w+=(?:\[[^\]]*\]|[\w-]+)""")
UNTIDY = {
    "gaps.csv": "a,b,y\n1,,3\n2,5,4\n3,1,9\n4,2,2\n",
    "words.csv": "a,k,y\n1,u,3\n2,v,4\n3,u,9\n4,v,2\n",
    "both.csv": "a,k,y\n1,u,3\n,v,4\n3,u,9\n4,v,2\n5,v,1\n",
    "units.csv": "mass,time,y\nkg,s,m\n1,7,3\n2,5,4\n3,1,9\n",
}


@pytest.mark.parametrize("name", [*sorted(path.name for path in CASES.iterdir()), *UNTIDY])
def test_following_the_advice_of_a_refusal_works(here, name):
    path = here / name
    path.write_bytes(UNTIDY[name].encode() if name in UNTIDY else (CASES / name).read_bytes())
    keys, refusals = ["data=file", f"data.path={name}"], []
    while len(refusals) < 4:
        try:
            with warnings.catch_warnings(action="ignore"):
                api.load_data(keys)
            return
        except UserError as error:
            refusals.append(str(error))
        advised = [key for key in ADVICE.findall(refusals[-1]) if not re.search(r"=[A-Z]+$", key)]
        if not advised:
            break
        assert refusals[-1] not in refusals[:-1], "the advice changed nothing"
        keys += shlex.split(advised[-1] if "or data.index=false" in refusals[-1] else advised[0])
    assert len(refusals) == 1, refusals  # a file that no key can mend must not be given one


def test_a_linear_operator_is_refused_by_name():
    with pytest.raises(UserError, match="LinearOperator"):
        api.optimum(aslinearoperator(np.eye(3)), np.ones(3), lam=0.1)


def test_an_empty_target_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("a,y,remarks\n1,3,\n2,5,\n4,2,\n")
    assert "target's column is empty" in refusal(tmp_path / "a.csv")
