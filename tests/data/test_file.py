"""Test that each file format and reading option gives the right P and y."""

import gzip
import pickle
import zipfile
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import dump_svmlight_file

from mpexp._internal.errors import UserError
from mpexp.data.file import File
from mpexp.data.sizes import to_dense

P = np.array([[1.5, -2, 0], [0.25, 4, 7.125], [3, 0, -1], [8, 1e-3, 2], [-6, 5, 1200.5]])
Y = np.array([0.5, -1, 2, 3.5, 9])
FRAME = pd.DataFrame(P, columns=["a", "größe", "c"]).assign(y=Y)
CLEAN = FRAME.to_csv(index=False)
LABELS = ["ALL", "AML", "AML", "ALL", "AML"]


@pytest.fixture
def read(tmp_path):
    def call(content, limit=10**6, **keys):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return File(path=str(path), **keys).table(limit)

    return call


def saved(write, *arguments, **options):
    write(buffer := BytesIO(), *arguments, **options)
    return buffer.getvalue()


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "semicolons": FRAME.to_csv(index=False, sep=";", decimal=","),
    "tabs and decimal commas": FRAME.to_csv(index=False, sep="\t", decimal=","),
    "spaces and decimal commas": FRAME.to_csv(index=False, sep=" ", decimal=","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "spaced thousands": CLEAN.replace(",", "\t").replace("1200.5", "1 200.5"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "title": "My results\n\n" + CLEAN,
    "padded title": "My results,,,\nMade in,2024,,\n" + CLEAN,
    "no header": FRAME.to_csv(index=False, header=False),
    "padding": CLEAN.replace(",", " ,\t "),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "margin": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "minus signs": CLEAN.replace("-", "−"),
    "aligned": FRAME.to_string(index=False),
    "index": FRAME.to_csv(),
    "shuffled index": FRAME.set_axis([7, 3, 9, 1, 4]).to_csv(),
    "named index": FRAME.set_axis(pd.Index(list("vwxyz"), name="sample")).to_csv(),
    "numbered columns": pd.DataFrame(FRAME.to_numpy()).to_csv(),
    "R": FRAME.set_axis(list("12345")).to_csv(sep=" ", index_label=False, quoting=2),
    "savetxt": saved(np.savetxt, FRAME.to_numpy()),
    "savetxt header": saved(np.savetxt, FRAME.to_numpy(), header="made today\na b c y"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": saved(FRAME.to_excel, startrow=2, startcol=1),
    "parquet": saved(FRAME.to_parquet),
    "parquet index": saved(FRAME.set_axis([7, 3, 9, 1, 4]).to_parquet),
    "npy": saved(np.save, FRAME.to_numpy()),
    "npz": saved(np.savez_compressed, P=P, y=Y),
    "mat": saved(scipy.io.savemat, {"X": scipy.sparse.csc_matrix(P), "y": Y}),
    "libsvm": saved(lambda file: dump_svmlight_file(P, Y, file, zero_based=False, comment="note")),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_problem(read, form):
    table = read(SAME[form])
    assert (to_dense(table.P, 99).tolist(), table.y.tolist()) == (P.tolist(), Y.tolist())
    if "index" in form or form == "R":
        assert "saved index" in " ".join(table.notes)


@given(st.integers(0, 999), st.sampled_from(",;\t "), st.booleans(), st.sampled_from(["utf-8", "utf-16"]))
def test_numbers_come_back_to_the_last_bit(tmp_path_factory, seed, separator, header, encoding):
    rng, path = np.random.default_rng(seed), tmp_path_factory.mktemp("table") / "t"
    values = rng.standard_normal(rng.integers(2, 7, 2)) * 10.0 ** rng.integers(-9, 9)
    frame = pd.DataFrame(values).add_prefix("x")
    frame.to_csv(
        path, sep=separator, decimal=".,"[separator == ";"], header=header, index=False, encoding=encoding
    )
    table = File(path=str(path)).table(100)
    assert np.column_stack([table.P, table.y]).tolist() == values.tolist()


@pytest.mark.parametrize(
    "content",
    [FRAME.T.to_csv(), FRAME.T.add_prefix("s").to_csv(index_label="gene"), saved(np.savez, P=P.T, y=Y)],
)
def test_a_transposed_file_gives_the_same_problem(read, content):
    table = read(content, transpose=True)
    assert (table.P.tolist(), table.y.tolist()) == (P.tolist(), Y.tolist())


@pytest.mark.parametrize("target", ["GRÖSSE", " größe", 2, -3])
def test_the_target_and_dropped_columns_are_chosen_by_name_or_number(read, target):
    table = read(CLEAN.encode("cp1252"), target=target, drop=["C"])
    assert (table.P.tolist(), table.y.tolist()) == (np.column_stack([P[:, 0], Y]).tolist(), P[:, 1].tolist())


@pytest.mark.parametrize("header", [True, False])
def test_two_classes_become_signs(read, header):
    content = FRAME.assign(y=["ALL", "aml", " AML", "all", "Aml"]).to_csv(index=False, header=header)
    assert read(content).y.tolist() == [1, -1, -1, 1, -1]
    assert "ALL is +1, aml is −1" in read(content).notes[-1]
    assert read(content, positive="AML").y.tolist() == [-1, 1, 1, -1, 1]


def test_classes_are_read_from_typed_files(read):
    assert read(saved(FRAME.assign(y=Y > 1).to_parquet)).y.tolist() == [-1, -1, 1, 1, 1]
    assert read(saved(np.savez, P=P, y=LABELS)).y.tolist() == [1, -1, -1, 1, -1]


def two_sheets(file):
    with pd.ExcelWriter(file) as book:
        pd.DataFrame(["Read me"]).to_excel(book, sheet_name="notes", header=False, index=False)
        FRAME.to_excel(book, sheet_name="one")
        (2 * FRAME).to_excel(book, sheet_name="two")


@pytest.mark.parametrize(
    ("content", "key", "value", "first"),
    [
        ("a\ty\n1,250\t2\n3,500\t4\n", "decimal", "comma", 1.25),
        ("a\ty\n1,250\t2\n3,500\t4\n", "decimal", "point", 1250),
        ("a;y\n1.250;2\n300;4\n", "decimal", "comma", 1250),
        ("0,1,2\n0.5,1.5,2.5\n3.5,4.5,5.5\n", "header", True, 0.5),
        ("400,500,y\n0.5,1.5,2.5\n3.5,4.5,5.5\n", "header", True, 0.5),
        (FRAME.to_csv(header=False), "index", True, 1.5),
        (FRAME.to_csv(header=False), "index", False, 0),
        (saved(two_sheets), "sheet", "two", 3),
        (saved(np.savez, M=P, y=Y), "matrix", "M", 1.5),
    ],
)
def test_an_ambiguous_file_names_the_key_that_settles_it(read, content, key, value, first):
    with pytest.raises(UserError, match=f"data.{key}"):
        read(content)
    assert read(content, **{key: value}).P[0, 0] == first


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("4.0", ""), r"Row 3, column 2 \('größe'\) is missing"),
        (CLEAN.replace("4.0", "NA"), "Row 3, column 2 .* missing"),
        (CLEAN.replace("4.0", "-inf"), "Row 3, column 2 .* infinite"),
        (CLEAN.replace("4.0", "four"), "Row 3, column 2 .* 'four'"),
        (CLEAN.replace("4.0", "4_0"), "Row 3, column 2 .* '4_0'"),
        (CLEAN.replace("4.0", "4,0"), "Row 3 has 5 cells"),
        (CLEAN.replace("4.0,", ""), "Row 3, column 4 .* missing"),
        (CLEAN.replace("4.0", "").replace(",", "\t"), "Row 3, column 2 .* missing"),
        (CLEAN.replace("1.5,-2.0,0.0,0.5", "NA,NA,NA,NA"), "Row 2, column 1 .* missing"),
        (SAME["no header"].replace("1.5", "oops"), "Row 1, column 1 .* 'oops'"),
        (SAME["no header"].replace("1.5", "nan"), "Row 1, column 1 .* missing"),
        (FRAME.assign(y=["a", "b", "a", "b", "c"]).to_csv(index=False), "has 3. Row 6, column 4"),
        (FRAME.assign(y=["a", "NA", "a", "a", "a"]).to_csv(index=False), "Row 3, column 4 .* missing"),
        (saved(FRAME.replace(4.0, np.nan).to_parquet), "Row 2, column 2 .* missing"),
        (saved(FRAME.replace(4.0, np.nan).to_excel, index=False), "Row 3, column 2 .* missing"),
        (saved(np.savez, P=np.where(P == 4, np.nan, P), y=Y), "Row 2, column 2"),
        (saved(np.savez, P=P.T, y=Y), "data.transpose=true"),
        ("1 1:2 3:4\n-1 1:x\n", "Row 2 is not LIBSVM"),
        ("1 1:2\n-1 2000000000:1\n", "limits.entries=2000000000"),
        ("", "no rows"),
        ("y\n1\n2\n", "at least one other column"),
        (SAME["parquet"][:-20], "damaged"),
        (SAME["gzip"][:-20], "damaged"),
    ],
    ids=range(23),
)
def test_a_bad_cell_is_reported_with_its_row_and_column(read, content, cause):
    with pytest.raises(UserError, match=cause):
        read(content)


@pytest.mark.parametrize("form", ["clean", "xlsx", "parquet", "npy", "npz", "mat", "libsvm"])
def test_every_format_keeps_to_the_limit(read, form):
    with pytest.raises(UserError, match=r"limits\.entries"):
        read(SAME[form], limit=10)


def test_a_worksheet_without_numbers_is_ignored(read):
    with pytest.raises(UserError, match=r"It has 'one', 'two'\."):
        read(saved(two_sheets))


def test_a_huge_array_is_refused_by_its_header(read):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    with zipfile.ZipFile(buffer := BytesIO(), "w") as archive:
        archive.writestr("P.npy", saved(np.lib.format.write_array_header_1_0, header))
        archive.writestr("y.npy", saved(np.save, Y))
    with pytest.raises(UserError, match=r"limits\.entries"):
        read(buffer.getvalue())


def test_nothing_is_unpickled(read, tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "opened").touch, ()

    for content in pickle.dumps(Marker()), saved(np.savez, P=np.array([[Marker()]]), y=[1.0]):
        with pytest.raises(UserError, match="pickle"):
            read(content)
    assert not (tmp_path / "opened").exists()
