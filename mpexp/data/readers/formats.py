"""List every file format that mpexp recognises, with its reader or with how to convert it."""

import re
from collections.abc import Callable
from typing import Any, BinaryIO, NamedTuple

from mpexp.data.readers import typed_tables
from mpexp.data.readers.arff import read_arff
from mpexp.data.readers.arrays import read_mat, read_npy, read_npz
from mpexp.data.readers.harwell_boeing import read_harwell_boeing
from mpexp.data.readers.libsvm import looks_like_libsvm, read_libsvm
from mpexp.data.readers.matrix_market import read_matrix_market
from mpexp.data.readers.octave import read_octave
from mpexp.data.readers.options import ReadOptions
from mpexp.data.readers.text_table import read_gct, read_text_table

MATRIX_MARKET = r"(?i)\s*%%?matrixmarket"
HARWELL_BOEING = r"(?i).*\n[\d ]+\n[rpic][ushzr][ae] +\d+ +\d+ +\d+[\d ]*\n *\("
ARFF = r"(?i)(\s|%.*)*+@relation\s"
OCTAVE = r"([#%].*\n|\n)*?[#%] name: .*\n[#%] type: "
GCT = r"#1\.[23]\s+\d+\s+\d+\s"  # a gene table, under its version and its size
HTTP_ERROR = r"(?i)\s*([45]\d\d:? *)?(not found|forbidden|unauthori[sz]ed|access denied|bad gateway)\b.*\s*$"
UNPACK = "Unpack it, and give the path of the data file inside."
DOWNLOAD = "It probably comes from a failed download. Download the data again."
EXPORT = "Export its table as CSV."


class FileStart(NamedTuple):
    """What a format is recognised by."""

    raw: bytes  # the first bytes
    text: str  # those as text, or "" if they are not text
    suffix: str
    members: list[str]  # the names inside it, if it is a zip archive


class FileFormat(NamedTuple):
    """A format that is either read or refused."""

    name: str
    matches: Callable[[FileStart], object]
    suffixes: str  # the endings that promise it
    read: Callable[[BinaryIO, ReadOptions, int], Any] | str  # its reader, or what to do instead
    is_text: bool = False
    may_crash: bool = False  # whether its library trusts the file, so that damage can end the process


def _bytes(pattern: bytes) -> Callable[[FileStart], object]:
    return lambda start: re.match(pattern, start.raw, re.DOTALL)


def _text(pattern: str) -> Callable[[FileStart], object]:
    return lambda start: re.match(pattern, start.text)


def _zip(pattern: str) -> Callable[[FileStart], object]:
    return lambda start: any(re.search(pattern, name) for name in start.members)


def _is_mat(start: FileStart) -> bool:
    is_marked = start.raw.startswith(b"MATLAB ") and (start.suffix == ".mat" or b".0 MAT" in start.raw[:16])
    return is_marked or (start.suffix == ".mat" and b"\0" in start.raw[:16] and not start.text)  # version 4


def _convert(call: str) -> str:
    return f"Convert it in Python: {call}.to_csv('data.csv', index=False)"


WORKBOOK = FileFormat("an Excel workbook", _zip(r"^xl/workbook\.xml$"), ".xlsx .xlsm", typed_tables.read_xlsx)
TEXT_TABLE = FileFormat(
    "a text table", lambda start: start.text or not start.raw, ".csv .tsv", read_text_table, is_text=True
)

# The first entry that matches is taken.
FILE_FORMATS = [
    WORKBOOK,
    FileFormat("a NumPy .npz file", _zip(r"\.npy$"), ".npz", read_npz),
    FileFormat("a NumPy .npy file", _bytes(rb"\x93NUMPY"), ".npy", read_npy),
    FileFormat("a Parquet file", _bytes(rb"PAR1"), ".parquet .pq", typed_tables.read_parquet),
    FileFormat(
        "a Feather file",
        _bytes(rb"ARROW1|FEA1"),
        ".feather .arrow",
        typed_tables.read_feather,
        may_crash=True,
    ),
    FileFormat("an ORC file", _bytes(rb"ORC[^\t -~]"), ".orc", typed_tables.read_orc, may_crash=True),
    FileFormat(
        "a Stata file",
        _bytes(rb"<stata_dta>|[f-s][\x01\x02]\x01"),
        ".dta",
        typed_tables.read_stata,
        may_crash=True,
    ),
    FileFormat("a MATLAB 7.3 file", _bytes(rb"MATLAB 7\.3"), "", "Save it with the option '-v7'."),
    FileFormat("a binary Octave file", _bytes(rb"Octave-1-[LB]"), "", "Save it with the option '-v7'."),
    FileFormat(
        "an HDF5 file",
        _bytes(rb"\x89HDF"),
        ".h5 .hdf5 .h5ad",
        "Read its arrays with h5py, and save them with numpy.savez('data.npz', P=P, y=y).",
    ),
    FileFormat(
        "a NetCDF file",
        _bytes(rb"CDF[\x01\x02\x05]"),
        ".nc",
        "Read its arrays with scipy.io.netcdf_file, and save them with numpy.savez.",
    ),
    FileFormat(
        "R data",
        _bytes(rb"RD[XAB][23]\n|[XB]\n\0\0\0"),
        ".rdata .rda .rds",
        "Load it in R, and call write.csv(table, 'data.csv').",
    ),
    FileFormat(
        "an SQLite database",
        _bytes(rb"SQLite format 3"),
        ".sqlite",
        _convert("pandas.read_sql('select * from TABLE', sqlite3.connect(FILE))"),
    ),
    FileFormat("an SPSS file", _bytes(rb"\$FL[23]"), ".sav", _convert("pandas.read_spss(FILE)")),
    FileFormat(
        "a SAS file",
        _bytes(rb"\0{12}\xc2\xea\x81|HEADER RECORD\*{7}"),
        ".sas7bdat .xpt",
        _convert("pandas.read_sas(FILE)"),
    ),
    FileFormat(
        "an old or locked Office file, such as .xls",
        _bytes(rb"\xd0\xcf\x11\xe0"),
        ".xls",
        "Save it as .xlsx or CSV.",
    ),
    FileFormat(
        "an OpenDocument or binary workbook",
        _zip(r"^(content\.xml|xl/workbook\.bin)$"),
        ".ods .xlsb",
        "Save it as .xlsx or CSV.",
    ),
    FileFormat("a Word or PowerPoint document", _zip(r"^(word|ppt)/"), ".docx .pptx", EXPORT),
    FileFormat(
        "a PyTorch file",
        _zip(r"/data\.pkl$"),
        ".pt .pth",
        "Load it in PyTorch, and save its arrays with numpy.savez.",
    ),
    FileFormat("a zip archive", _bytes(rb"PK(\x03\x04|\x05\x06)"), ".zip", UNPACK),
    FileFormat("a tar archive", _bytes(rb".{257}ustar(\0| {2}\0)"), ".tar .tgz", UNPACK),
    FileFormat("a 7z or RAR archive", _bytes(rb"7z\xbc\xaf|Rar!\x1a"), ".7z .rar", UNPACK),
    FileFormat(
        "compressed by Zstandard, LZ4 or compress",
        _bytes(rb"\x28\xb5\x2f\xfd|\x04\x22\x4d\x18|\x1f\x9d"),
        ".zst .lz4",
        "Decompress it first.",
    ),
    FileFormat(
        "a pickle, which could run code",
        _bytes(rb"\x80[\x01-\x05]"),
        ".pkl .pickle",
        "If you trust it, load it yourself and save it as .npz or CSV.",
    ),
    FileFormat("a PDF, PostScript or RTF document", _bytes(rb"%PDF-|%!PS|\{\\rtf"), ".pdf .rtf", EXPORT),
    FileFormat(
        "an image or a recording",
        _bytes(rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}|RIFF.{4}(WEBP|WAVE|AVI)"),
        ".png .jpg .jpeg .gif .tif .tiff .bmp",
        "Load it as an array, and save that with numpy.save.",
    ),
    FileFormat("a MATLAB file", _is_mat, ".mat", read_mat, may_crash=True),
    FileFormat("an Octave text file", _text(OCTAVE), ".mat", read_octave, is_text=True),
    FileFormat("a Matrix Market file", _text(MATRIX_MARKET), ".mtx", read_matrix_market, is_text=True),
    FileFormat(
        "a Harwell-Boeing file",
        _text(HARWELL_BOEING),
        ".rua .rsa .rra .pua .psa .hb .rb",
        read_harwell_boeing,
        is_text=True,
    ),
    FileFormat("an ARFF file", _text(ARFF), ".arff", read_arff, is_text=True),
    FileFormat("a GCT gene table", _text(GCT), "", read_gct, is_text=True),
    FileFormat(
        "a Git LFS pointer, not the data itself",
        _text(r"version https://git-lfs\."),
        "",
        "Run `git lfs pull` to fetch the data.",
    ),
    FileFormat(
        "a DVC pointer, not the data itself",
        _text(r"(md5: \w+\n)?outs:\n"),
        ".dvc",
        "Run `dvc pull`, and give the path of the data.",
    ),
    FileFormat("a web page", _text(r"(?i)\s*<(!doctype html|html|head|body|!--)"), ".html", DOWNLOAD),
    FileFormat("a server's error message", _text(rf"{HTTP_ERROR}|(<\?xml.*?>)?\s*<Error>"), "", DOWNLOAD),
    FileFormat(
        "an XML file", _text(r"\s*<(\?xml|\w+[^<>,;]*>\s*<)"), ".xml .svg", _convert("pandas.read_xml(FILE)")
    ),
    FileFormat(
        "a JSON Lines file",
        _text(r'\s*\{ *".*\} *\n\s*\{ *"'),
        ".jsonl .ndjson",
        typed_tables.read_json_lines,
        is_text=True,
    ),
    FileFormat(
        "a JSON file",
        _text(r'\s*(\{\s*"[^"]*"\s*:|\[\s*[\[{])'),
        ".json .ipynb",
        _convert("pandas.read_json(FILE)"),
    ),
    FileFormat(
        "LIBSVM text",
        lambda start: looks_like_libsvm(start.text.split("\n")),
        ".svm .libsvm .svmlight",
        read_libsvm,
        is_text=True,
    ),
    TEXT_TABLE,
    FileFormat("all zero bytes", _bytes(rb"\0+$"), "", DOWNLOAD),
    FileFormat(
        "binary data in no format that mpexp knows", lambda start: True, "", "Save it as CSV or .npz."
    ),
]
