"""Each program's own way to save an array."""

import bz2
import gzip
import json
import lzma
import pickle
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import pseudospec_cli as psx
from pseudospec_cli.core.linear import dense
from pseudospec_cli.files.contents import Wanted
from pseudospec_cli.files.formats import ArrayFile
from pseudospec_cli.files.matrices import generator_name, load_generator
from pseudospec_cli.files.samples import read_samples

B = np.array([[-1.0, 5], [0, -2]])
Z = np.array([[-1 + 2j, 5], [0, -2 - 0.5j]])
U = [7, 2.5, 0.25]


def saved(text):
    Path("file").write_text(text, "utf-8")
    return Path("file")


def generator(path):
    file = ArrayFile(Path(path), Wanted(square=True))
    matrix = load_generator(file, generator_name(file, None))
    return dense(matrix.values).tolist(), matrix.rows


def octave(kind, body, name="A", size="# rows: 2\n# columns: 2\n"):
    return f"# name: {name}\n# type: {kind}\n{size}{body}\n\n\n"


def boeing(kind, count, formats, *blocks, extra=""):
    cards = [block.count("\n") + 1 for block in blocks] + [0] * (3 - len(blocks))
    counts = "".join(f"{n:14}" for n in [sum(cards), *cards, *[1] * bool(extra)])
    size = f"{kind:14}{2:14}{2:14}{count:14}{0:14}"
    return "\n".join(["Title, 1", counts, size, formats, *filter(None, [extra]), *blocks, ""])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (json.dumps(B.tolist(), indent=2), B),
        (json.dumps({"title": "x", "model": {"n": 2, "A": B.tolist(), "u0": [1, 2]}}), B),
        ('{"columns":["b","a"],"index":["a","b"],"data":[[5,-1],[-2,0]]}', B),
        ('[{"a":-1,"b":5},{"a":0,"b":-2}]', B),
        (str(B), B),
        ("A = 2×2\n10-3 ×\n -1 5\n 0 -2", B / 1e3),
        (" ( -1.0+  2.0j) (  5.0+  0.0j)\n (  0.0+  0.0j) ( -2.0-  0.5j)", Z),
        (repr(B.astype("float32")), B),
        (str(Z), Z),
        (repr(Z), Z),
        ("import numpy as np\nA = np.array([[-1, 0], [5, -2]]).T", B),
        ("% model\nn = 2;\nA = [-1, ...\n 5; % first\n 0 -2];\nu0 = [1 2]';", B),
        ("A = [\n-1 + 2i 5\n0 -2-0.5i\n]", Z),
        ("[-1, 5]\n[0, -2]\n", B),
        ("(* A *)\n{{-1 + 2*I, 5.*^0}, {0, -2 - 0.5 I}}", Z),
        ("{{-1/3, 5/3},\n {0, -2/3}}", B / 3),
        ("[rates]\n-1 5\n0 -2", B),
        (
            ">> A\n\nA =\n\n   1.0e-03 *\n\n   -1.0000    5.0000\n         0   -2.0000\n\n>> ",
            B / 1e3,
        ),
        ("  1.0e+03 *\n\n  Column 1\n\n -1\n 0\n\n  Column 2\n\n 5\n -2\n", B * 1e3),
        ("u0 =\n\n 1\n 2\n\nk = 3\nA =\n\n -1 5\n 0 -2\n", B),
        ("A =\n\n   (1,1)       -1\n   (1,2)        5\n   (2,2)       -2\n", B),
        (
            "Compressed Column Sparse (rows = 2, cols = 2, nnz = 1)\n\n  (1, 1) -> 3\n",
            np.diag([3, 0]),
        ),
        (str(scipy.sparse.csr_array(B)), B),
        (octave("matrix", " -1 5\n 0 -2") + octave("scalar", "3", "k", ""), B),
        (octave("complex matrix", " (-1,2) (5,0)\n (0,0) (-2,-0.5)"), Z),
        (octave("int32 matrix", " 2 2\n -1\n 0\n 5\n -2", size="# ndims: 2\n"), B),
        (octave("diagonal matrix", "-1\n-2"), np.diag([-1, -2])),
        (octave("sparse matrix", "# nnz: 3\n1 1 -1\n1 2 5\n2 2 -2"), B),
        (
            octave("scalar struct", " 1 1\n# length: 1", "s", "# ndims: 2\n")
            + octave("matrix", " -1 5\n 0 -2"),
            B,
        ),
        (
            boeing("RUA", 3, "(3I1)   (3I1)   (2D8.1)", "124", "112", "-1.0D+00 5.0D+00\n-0.2+001"),
            B,
        ),
        (
            boeing(
                "rua", 3, "(3I2) (3I2) (1P,3F4.0)", " 1 2 4", " 1 1 2", "-10. 50.-20.", extra="F"
            ),
            B,
        ),
        (
            boeing("rsa", 2, "(3I2) (3I2) (3E5.1)", " 1 3 3", " 1 2", " -1.0  5.0"),
            [[-1, 5], [5, 0]],
        ),
        (boeing("RZA", 1, "(3I2) (3I2) (3E5.1)", " 1 2 2", " 2", "  5.0"), [[0, -5], [5, 0]]),
        (
            boeing("cha", 1, "(3I2) (3I2) (2E5.1)", " 1 2 2", " 2", "  0.0  2.0"),
            [[0, -2j], [2j, 0]],
        ),
        (boeing("PSA", 2, "(3I2) (3I2)", " 1 3 3", " 1 2"), [[1, 1], [1, 0]]),
        (
            "%%MatrixMarket matrix coordinate unsigned-integer general\n2 2 1\n1 2 3",
            [[0, 3], [0, 0]],
        ),
    ],
)
def test_text(text, expected):
    assert_allclose(dense(psx.read_matrix(saved(text))), expected, rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A = [-1 5; 0 -2] * 1e-3", r"'\* 1e-3'"),
        ("A = [-1 5; 0 -2];\nA(1,2) = 3;", "line 2"),
        ("A = 1e-3 * [-1 5;\n0 -2]", "nothing is computed"),
        ("A = [-1 k; 0 -2]", "'k' stands where"),
        ("[[1, 2], [3]]", "row 2 has 1"),
        ("[[1, null], [3, 4]]", "finite"),
        (np.array2string(np.eye(9), threshold=4), "'...'"),
        ('{"a":{"a":1,"b":2},"b":{"a":3,"b":4}}', "rows or of the columns"),
        ("-1 5\n1.0e-03 *\n0 -2", ":2: a factor"),
        ("Column 1\n1\n2\nColumn 3\n3\n4", "does not continue"),
        (octave("matrix", " -1 5\n 0"), "3 entries, but declares 4"),
        (boeing("RUE", 3, "(3I1) (3I1) (2D8.1)", "1", "1", "1"), "not assembled"),
        (boeing("RUA", 3, "(3I2) (3I2) (3F4.0)", " 1 2 4", " 1 1 2", " -1."), "cut short"),
    ],
)
def test_what_could_change_the_numbers_is_refused(text, message):
    with pytest.raises(psx.InputError, match=message):
        psx.read_matrix(saved(text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (octave("double_range", "# base, limit, increment\n1 3 1", size=""), [1, 2, 3]),
        (octave("matrix", " 1 2 3\n" * 3, size="# rows: 3\n# columns: 3\n")
         + octave("matrix", " 7 2.5 0.25", "v", "# rows: 1\n# columns: 3\n"), U),
        ("u =\n\n   1.0e+02 *\n\n    0.0700\n    0.0250\n    0.0025\n", U),
        ("[7.   2.5\n 0.25]", U),
        ('{"a": 7, "b": 2.5, "c": 0.25}', U),
        ("%%MatrixMarket matrix coordinate real general\n3 1 1\n2 1 4", [0, 4, 0]),
    ],
)  # fmt: skip
def test_data(text, expected):
    assert_allclose(read_samples(saved(text), Wanted(states=3)).values.ravel(), expected)


@pytest.mark.parametrize("name", ["x", "x0", "u"])
def test_the_data_of_a_workspace(name):
    scipy.io.savemat("w.mat", {"A": np.eye(3), "B": np.ones((3, 1)), "k": 2, name: U})
    assert read_samples(Path("w.mat"), Wanted(states=3)).values.ravel().tolist() == U
    scipy.io.savemat("w.mat", {"A": np.eye(3), "p": U, "q": U})
    with pytest.raises(psx.InputError, match="Name the data f"):
        read_samples(Path("w.mat"), Wanted(states=3))


@pytest.mark.parametrize("pack", [gzip, bz2, lzma])
@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("A.npy", np.save),
        ("A.npz", np.savez),
        ("A.mat", lambda name, a: scipy.io.savemat(name, {"s": {"model": {"A": a}}})),
        ("A.rua", lambda name, a: scipy.io.hb_write(name, scipy.sparse.csc_array(a))),
    ],
)
def test_packed_files(pack, name, save):
    save(name, B)
    Path("packed").write_bytes(pack.compress(Path(name).read_bytes()))
    assert_array_equal(dense(psx.read_matrix("packed")), B)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia"])
def test_scipys_sparse_files(form):
    scipy.sparse.save_npz("A.npz", scipy.sparse.coo_array(B).asformat(form))
    assert generator("A.npz")[0] == B.tolist()


def test_names_beside_a_matrix():
    named, csr = (B.tolist(), ("gut", "blood")), scipy.sparse.csr_array(B)
    np.savez("A.npz", data=csr.data, indices=csr.indices, indptr=csr.indptr, nucs=named[1], phi=1)
    scipy.io.savemat("A.mat", {"A": B, "states": np.array(named[1], object), "note": "text"})
    with pytest.importorskip("h5py").File("A.h5", "w", userblock_size=1024) as file:
        file.update(A=B, names=named[1])
    saved(json.dumps({"A": named[0], "states": named[1]}))
    assert [generator(name) for name in ("A.npz", "A.mat", "A.h5", "file")] == [named] * 4


def test_a_large_sparse_logical_matrix():
    scipy.io.savemat("A.mat", {"A": scipy.sparse.eye_array(50_000, dtype=bool, format="csc")})
    assert (2 * psx.read_matrix("A.mat")).sum() == 100_000


def test_a_workspace_with_an_object():
    scipy.io.savemat("A.mat", {"A": B, "obj": np.zeros((1, 1), "uint32")})
    raw = Path("A.mat").read_bytes()
    element = raw[raw.rindex(b"\x0e\0\0\0") :]  # becomes the object's own array

    def tagged(kind, body):
        return np.array([kind, len(body)], "<u4").tobytes() + body + b"\0" * (-len(body) % 8)

    texts = b"".join(tagged(1, text) for text in (b"table", b"MCOS", b"table"))
    opaque = tagged(14, tagged(6, np.array([17, 0], "<u4").tobytes()) + texts + element)
    Path("A.mat").write_bytes(raw.removesuffix(element) + opaque * 2)
    assert_array_equal(psx.read_matrix("A.mat"), B)


def test_octaves_hdf5_is_by_columns():
    with pytest.importorskip("h5py").File("A.h5", "w") as file:
        file.create_group("A").update(type=np.bytes_("matrix"), value=B.T)
        file["A"].attrs["OCTAVE_NEW_FORMAT"] = 1
    assert_array_equal(psx.read_matrix("A.h5", "A"), B)


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheets = {
        "rates": [["Model 2"], [], [None, "a", "b"], ["a", -1, 5, None, "per h"], ["b", 0, -2]],
        "u0": [["b", 0.1], ["a", 3]],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("A.xlsx")
    assert generator("A.xlsx") == (B.tolist(), ("a", "b"))
    samples = read_samples(Path("A.xlsx"), Wanted(states=2))
    assert (samples.values.tolist(), samples.rows) == ([[0.1], [3]], ("b", "a"))
    del book["u0"]
    book["rates"]["C5"] = "=B4*2"
    book.save("A.xlsx")
    with pytest.raises(psx.InputError, match=r"\[rates\]:5: column 3 holds nothing"):
        psx.read_matrix("A.xlsx")


def test_a_format_that_stays_unread_is_named():
    with tarfile.open("tar", "w:gz") as tar, zipfile.ZipFile("zip", "w") as archive:
        tar.add(saved("1"))
        archive.write("file")
    Path("pickle").write_bytes(pickle.dumps(B))
    Path("xls").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1")
    for name in ("tar", "zip", "pickle", "xls"):
        with pytest.raises(psx.InputError, match=f"because it is .*{name}"):
            psx.read_matrix(name)
