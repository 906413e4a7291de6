"""Matrices and data, as people and programs really save them."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import pseudospec_cli as psx
from pseudospec_cli.core.linear import dense

REAL = [[-1.5, 150], [0, -2]]
COMPLEX = np.array([[-1 + 2j, 5], [0, -2]])
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def read(content, name="A.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return dense(psx.read_matrix(name))


@pytest.mark.parametrize(
    "text",
    [
        "-1.5,150\n0,-2",
        "-1.5, 150,\n\n0, -2,\n,,\n",
        "-1,5;150\n0;-2\n",
        "sep=;\na;b\n-1,5;150\n0;-2\n",
        "-1,5\t150\n0\t-2",
        "-1,5 150\n0 -2",
        "  -1.5   1.5D+02\n\t0 \t -2 # last",
        '"-1,5","150"\n"0","-2"',
        "Größe, 2 x 2\n\nfirst,second\n# a comment\n−1.5,150\n% another\n0,−2",
        "2024 results for A\n-1.5,150\n0,-2",
        "0,1\n-1.5,150\n0,-2",
        ",0,1\n0,-1.5,150\n1,0,-2",
        '"","V1","V2"\n"1",-1.5,150\n"2",0,-2',
        BANNER + "% note\n\n2 2 3\n1 1 -1.5\n1 2 1.5D+02\n2 2 -2\n",
        "%%MATRIXMARKET Matrix Array Real General\n2 2\n-1.5\n0\n150\n-2",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_text_forms(text, encoding):
    for ending in ("\n", "\r\n", "\r"):
        assert_array_equal(read(text.replace("\n", ending).encode(encoding)), REAL)


@pytest.mark.parametrize(
    "text",
    ["-1+2i,5\n0,-2", " (-1+2j)  (5+0j)\n 0j (-2-0j)", "-1 + 2i  5\n0  -2", "-1,0+2,0i;5\n0;-2"],
)
def test_complex_text(text):
    assert_array_equal(read(text), COMPLEX)


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
@pytest.mark.parametrize("store", [np.array, scipy.sparse.coo_array])
def test_matrix_market_as_scipy_writes_it(symmetry, store):
    g = np.arange(9).reshape(3, 3) ** 2 * (1 + 2j)
    matrix = {
        "general": g,
        "symmetric": g + g.T,
        "skew-symmetric": g - g.T,
        "hermitian": g + g.conj().T,
    }[symmetry]
    scipy.io.mmwrite("A.mtx", store(matrix), symmetry=symmetry)
    assert_array_equal(read(gzip.compress(Path("A.mtx").read_bytes()), "A.MTX.gz"), matrix)


def save_v73(name, matrix, sparse):
    """MATLAB's layout: a 512-byte header, arrays by columns, and complex numbers as records."""

    def records(values):
        return np.rec.fromarrays([values.real, values.imag], names="real,imag")

    with pytest.importorskip("h5py").File(name, "w", userblock_size=512) as file:
        if sparse:
            group, parts = file.create_group("A"), scipy.sparse.csc_array(matrix)
            group.update(data=records(parts.data), ir=parts.indices, jc=parts.indptr)
            group.attrs["MATLAB_sparse"] = len(matrix)
        else:
            file["A"] = records(matrix.T)
    with Path(name).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("A.npy", np.save),
        ("A.npz", lambda name, m: np.savez(name, generator=m, t=np.arange(3))),
        ("A.npz", lambda name, m: scipy.sparse.save_npz(name, scipy.sparse.csr_array(m))),
        ("A.mat", lambda name, m: scipy.io.savemat(name, {"a": m, "B": m.T, "note": "text"})),
        ("A.mat", lambda name, m: scipy.io.savemat(name, {"M": m}, format="4")),
        (
            "A.mat",
            lambda name, m: scipy.io.savemat(
                name, {"Problem": {"A": scipy.sparse.csc_array(m), "id": 1}}
            ),
        ),
        ("A.mat", lambda name, m: save_v73(name, m, sparse=False)),
        ("A.mat", lambda name, m: save_v73(name, m, sparse=True)),
    ],
)
def test_binary_forms(name, save):
    save(name, COMPLEX)
    assert_array_equal(dense(psx.read_matrix(name)), COMPLEX)
    Path(name).write_bytes(Path(name).read_bytes()[: Path(name).stat().st_size // 3])
    with pytest.raises(psx.InputError, match=name):
        psx.read_matrix(name)


def test_small_integers_become_doubles():
    scipy.io.savemat("A.mat", {"A": np.array([[100, 0], [0, 200]], np.uint8)})
    assert (2 * psx.read_matrix("A.mat")).max() == 400


def test_variables():
    scipy.io.savemat("A.mat", {"first": REAL, "second": COMPLEX})
    assert_array_equal(psx.read_matrix("A.mat", "Second"), COMPLEX)
    for variable, message in [(None, "variable: first"), ("secnd", "Did you mean 'second'")]:
        with pytest.raises(psx.InputError, match=message):
            psx.read_matrix("A.mat", variable)


def test_a_mass_matrix_is_not_ignored_in_silence(cli):
    scipy.io.savemat("A.mat", {"A": REAL, "E": 2 * np.eye(2)})
    config = "operator: matrix\nmatrix: A.mat\ninitial: 1\ntimes: 1"
    assert "ignores E" in cli("run c.yaml --set variable=A", config).err
    with pytest.raises(psx.InputError, match="mass="):
        psx.read_matrix("A.mat")


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


def test_pickles_are_never_loaded():
    np.save("A.npy", np.array([Trap()]))
    np.savez("A.npz", header=np.array([Trap()]))
    Path("A.pkl").write_bytes(pickle.dumps(Trap()))
    for name in ("A.npy", "A.npz", "A.pkl"):
        for reader in (psx.read_matrix, psx.load):
            with pytest.raises(psx.InputError):
                reader(name)
    assert not Path("sprung").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BANNER + "2 2 3\n1 1 1\n2 2 1\n", ":4: the file has 2 entries, but line 2 declares 3"),
        (BANNER + "2 2 2\n1 1 1\n2 2 nan\n", ":4: expected 3 finite"),
        (BANNER + "2 2 1\n0 1 1\n", ":3: .* count from 1"),
        (BANNER + "1000000000 1000000000 1\n1 1 1\n", "the limit is 8 GB"),
        (BANNER.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1", "mirror image"),
        ("1.5,2\n3,NaN", ":2: column 2 holds 'NaN'"),
        ("1.5,2\n3", ":2: column 2 holds nothing"),
        ("1.5,oops\n3,4\n5,6", ":1: column 2 holds 'oops'"),
        ("1.234,5;2\n3;4", ":1: .* thousands"),
        ("-1,000\t5\n0\t-2,000", ":1: .* thousands"),
        ("(1.5),2\n3,4", ":1: column 1 holds"),
        ("a,b\nn/a,2.5\n3,4", ":2: column 1 holds 'n/a'"),
        ("1.5,2\n#DIV/0!,4", ":2: column 1 holds '#DIV"),
        ("1 2 3\n4 5 6", "2 x 3"),
        ("", "no row"),
    ],
)
def test_refusals_say_where(text, message):
    with pytest.raises(psx.InputError, match=message):
        read(text)


def test_a_declared_size_is_refused_before_it_is_read():
    with Path("A.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(psx.InputError, match="the limit is 8 GB"):
        psx.read_matrix("A.npy")


def samples(x, header):
    np.savetxt("f.csv", np.c_[x, np.exp(-((x - 10) ** 2))], delimiter=",", header=header)


def test_data_on_the_grid_or_on_another(cli):
    line = "run table4 --set N=30 --set columns=t,m,bound"
    expected = cli(line).column("m")
    for x, header, note in [
        (np.linspace(0, 20, 201), "X (m),f", "1 datum of 201 values at the given x"),
        (np.linspace(0, 20, 201), "", "first column is the grid"),
        (np.linspace(20, 0, 333), "x,y", "interpolated"),
    ]:
        samples(x, header)
        result = cli(f"{line} --set initial=f.csv")
        assert_allclose(result.column("m"), expected, atol=1e-9)
        assert result.rows[0]["bound"] < 1e-8
        assert note in result.err


@pytest.mark.parametrize(
    ("x", "header", "message"),
    [
        (np.linspace(0, 20, 150), "", "150 row(s)"),
        (np.linspace(0, 19, 150), "x,f", "cover"),
        (np.r_[0, 0, 20.0], "x,f", "repeat"),
    ],
)
def test_data_that_do_not_fit(cli, x, header, message):
    samples(x, header)
    assert message in cli("run table4 --set initial=f.csv", status=2).err


def test_data_in_two_dimensions(cli):
    x, y = (each.ravel() for each in np.meshgrid(np.linspace(0, 1, 30), np.linspace(0, 2, 40)))
    np.savez("f.npz", x=x, y=y, f=x**2 * y)
    config = "operator: differential\ndomain: [[0, 1], [0, 2]]\ndensity: 8\n"
    config += "diffusion: 1\ninitial: f.npz\ntimes: 0"
    cli("run c.yaml", config)
    with np.load("out/solution.npz") as saved:
        assert_allclose(saved["u"][0, :, 0], saved["x"] ** 2 * saved["y"], atol=1e-12)
