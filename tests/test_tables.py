"""Tables with titles, labels, notes and row numbers: read right, or questioned."""

import contextlib
import gzip
import logging
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import pseudospec_cli as psx
from pseudospec_cli.core.grid import Grid
from pseudospec_cli.core.linear import dense
from pseudospec_cli.files import source
from pseudospec_cli.files.contents import Wanted
from pseudospec_cli.files.samples import read_samples

B = [[-1, 5], [0, -2]]
U = [[80.5, 4.5, 0.25]]
STATES = ("S", "I", "R")


def matrix(text, format=None):
    Path("A.txt").write_text(text, "utf-8")
    return dense(psx.read_matrix("A.txt", format=format)).tolist()


def data(text, *format, states=STATES):
    """Each datum, for a matrix with three states."""
    Path("u.txt").write_text(text, "utf-8")
    grid = Grid.indices(3, states)
    return read_samples(Path("u.txt"), Wanted(False, 3, format)).on(grid)(*grid.points).T.tolist()


@pytest.fixture
def doubts(caplog):
    caplog.set_level(logging.WARNING)
    return lambda: " ".join(r.getMessage() for r in caplog.records if r.levelno > logging.INFO)


@pytest.mark.parametrize(
    "text",
    [
        ",a,b\na,-1,5\nb,0,-2",
        ",b,a\na,5,-1\nb,-2,0",
        "a,-1,5\nb,0,-2",
        '"b.c" "a"\n"a" 5 -1\n"b c" -2 0',
        "to\\from;I;J\nI;-1,0;5\nJ;0;-2",
        "          gut  plasma\ngut lumen  -1 5\nplasma 0 -2",
        ",1,2\n1,-1,5\n2,0,-2",
        ",0,1\n1,0,-2\n0,-1,5",
        ",10,20\n10,-1,5\n20,0,-2",
        "Unnamed: 0,0,1\n0,-1,5\n1,0,-2",
        "state,1,2\n1,-1,5\n2,0,-2",
        ",state,a,b\n0,a,-1,5\n1,b,0,-2",
        '"V1" "V2"\n"1" -1 5\n"2" 0 -2',
        "   0  1\n0 -1  5\n1  0 -2\n\n[2 rows x 2 columns]",
        "     [,1] [,2]\n[1,]   -1    5\n[2,]    0   -2",
        "2×2 Matrix{Float64}:\n -1.0   5.0\n  0.0  -2.0",
        "|    |   a |   b |\n|:---|----:|----:|\n| a  |  -1 |   5 |\n| b  |   0 |  -2 |",
        "-1,5;\n0,-2;",
        "Table 1\n-1 5\n0 -2",
        "2\n-1 5\n0 -2",
        "-1,5,per hour\n0,-2,\nSource: lab book 7,,",
        "-1 5 see note 3, below\n0 -2",
        "Rates,,,,\n,,,,\n,a,b,,\na,-1,5,,k12,0.5\nb,0,-2,,",
        "-2/2,10/2\n0,-2*10^0",
        "row,col,value\n1,1,-1\n1,2,5\n2,2,-2",
        ",col,row,data\n0,0,0,-1\n1,1,0,5\n2,1,1,-2",
        "value,col,row\nmg,-,-\n-1,1,1\n5,2,1\n-2,2,2",
        "b,a,\n5,-1,a\n-2,0,b",
        "1 1 -1\n1 2 5\n2 1 0\n2 2 -2",
        "2 2 3\n1 1 -1\n1 2 5\n2 2 -2",
    ],
)
def test_matrices(text, doubts):
    assert matrix(text) == B
    assert not doubts()


@pytest.mark.parametrize(
    "text",
    [
        '"x"\n"1" 80.5\n"2" 4.5\n"3" 0.25',
        '"x"\n"4" 80.5\n"7" 4.5\n"9" 0.25',
        ",u0\n2,80.5\n3,4.5\n4,0.25",
        ",u0\n2,0.25\n0,80.5\n1,4.5",
        "index,u0\n0,80.5\n1,4.5\n2,0.25",
        "0\n80.5\n4.5\n0.25",
        ",0\nR,0.25\nS,80.5\nI,4.5",
        "r 0,25\ns 80,5\ni 4,5",
        "S    80.50\nI     4.50\nR     0.25\nName: u0, dtype: float64",
        "name,value,unit\nI,4.5,mg\nS,80.5,mg\nR,0.25,mg",
        "value,state\n4.5,I\n80.5,S\n0.25,R",
        "R = 0.25\nS = 80.5\nI = 4.5",
        "Node 1 80.5\nNode 2 4.5\nNode 3 0.25",
        "(80.5,0.0)\n( 4.5 , -0.0 )\n(0.25D0,0.)",
        "4.5,I\n80.5,S\n0.25,R",
        "u0,index\n80.5,0\n4.5,1\n0.25,2",
        "S\n80.5\n4.5\n0.25",
        "R,S,I\n0.25,80.5,4.5",
        "x,y,z\n80.5,4.5,0.25",
        "x,f\n0,80.5\n0.1,4.5\n0.2,0.25",
        "[1] 80.50  4.50  0.25",
        "80.5 mg\n4.5 mg\n0.25 mg",
    ],
)
def test_data(text):
    assert data(text) == U


def test_states_that_are_left_out_are_zero():
    assert data("I,0.5\nS,7") == [[7, 0.5, 0]]
    assert data("S,0\nI,1\nR,2") == [[0, 1, 2]]
    assert data("R,S\n1,2.5\n3,4") == [[2.5, 0, 1], [4, 0, 3]]


@pytest.mark.parametrize(
    ("read", "text", "taken", "word", "settled"),
    [
        (matrix, "1 1 -1\n1 2 5\n2 2 -2", [[1, 1, -1], [1, 2, 5], [2, 2, -2]], "triplets", B),
        (matrix, "0,1,2\n1,-1,5\n2,0,-2", [[0, 1, 2], [1, -1, 5], [2, 0, -2]], "labelled", B),
        (data, "0,80.5\n1,4.5\n2,0.25", U, "dense", [[0, 1, 2], *U]),
        (matrix, "0 0 -1\n0 1 5\n1 1 -2", [[0, 0, -1], [0, 1, 5], [1, 1, -2]], "triplets", B),
        (data, "Nummer;f\n1;7\n2;8\n3;9", [[1, 2, 3], [7, 8, 9]], "labelled", [[7, 8, 9]]),
        (data, "1 7\n2 8\n3 9", [[1, 2, 3], [7, 8, 9]], "labelled", [[7, 8, 9]]),
        (data, "0\n80.5\n4.5", [[0, 80.5, 4.5]], "dense", [[0, 80.5, 4.5]]),
        (data, "f\n80,5\n4,5\n0,25", U, "csv", [[80, 4, 0], [5, 5, 25]]),
        (data, "7,0\n4,5\n2,5", [[7, 4, 2], [0, 5, 5]], "decimal-comma", [[7, 4.5, 2.5]]),
    ],
)
def test_a_doubt_names_the_format_that_settles_it(read, text, taken, word, settled, doubts, caplog):
    assert read(text) == taken
    assert f"format: {word}" in doubts()
    caplog.clear()
    assert read(text, word) == settled
    assert not doubts()


def test_integers_are_not_taken_for_decimal_commas():
    assert data('"x"\n"1",700\n"2",20\n"3",5') == [[700, 20, 5]]
    assert data("Node 1,700\nNode 2,20\nNode 3,5") == [[700, 20, 5]]
    assert data("f,g\n7,0\n0,50\n5,5") == [[7, 0, 5], [0, 50, 5]]
    assert data("80,5\n4,5\n3") == [[80.5, 4.5, 3]]


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (data, "# doses\n70,1\n4,52\n5,5", "format: csv"),
        (data, "x\n1,71\n2,22\n3,5", "format: csv"),
        (data, "80,5\n4,5\n0,25", ":1: .* decimal comma"),
        (data, "1 000\n2 500\n3 250", "may part thousands"),
        (data, "1, 5; 0, 2, 3", "holds '5; 0'"),
        (data, "S,1.5\nQ,2", "no state is named 'Q'"),
        (data, "S,1.5\nS,2", "2 states are named 'S'"),
        (data, "S,NA\nI,2.5\nR,1", ":1: column 2 holds 'NA'"),
        (data, "S,1.5\nI,2\nR,NaN", ":3: column 2 holds 'NaN'"),
        (data, ",u\nS,\nI,2.5\nR,1", ":2: column 2 holds nothing"),
        (data, ",u\nS,1.5\nI,2\nR,", ":4: column 2 holds nothing"),
        (data, "1.5\nsecond run\n2\n3", ":2: column 1 holds 'second"),
        (data, "1.5,5%\n2,6%\n3,7%", ":1: column 2 holds '5%'"),
        (matrix, "a,1.5\nb,3,4\nc,5,6", ":1: column 3 holds nothing"),
        (matrix, "1 ... 2\n3 ... 4", "holds '...'"),
        (matrix, ",b,c\na,1,2\nb,3,4", "same names"),
        (matrix, "from,to,rate\n1,2,3\n2,1,4\n2,3,1\n3,1,1", "row and what is column"),
        (matrix, "1 2 2\n4 5 6\n7 8 9\n1 2 4", "4 x 3"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(psx.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# rates (x 1e-3)\n80.5\n4.5\n0.25", "looks like a factor"),
        ("state,people (millions)\nS,80.5\nI,4.5\nR,0.25", "looks like a factor"),
        ("80.5 %\n4.5 %\n0.25 %", "looks like a factor"),
        ("S,80.5,mg\nI,4.5,mg\nR,0.25,g", "mg and g are not converted"),
    ],
)
def test_what_may_bear_on_the_numbers_is_not_passed_over_in_silence(text, message, doubts):
    assert data(text) == U
    assert message in doubts()


def test_triplets_are_not_mirrored_in_silence(doubts):
    assert matrix("% symmetric\ni j a\n1 1 -1\n1 2 5\n2 2 -2") == B
    assert "no entry is mirrored" in doubts()


@pytest.mark.parametrize("form", ["{} {}", "{},{},", "s{k};{};{}", "s{k},{},{},ok", '"{}"\t{}'])
@pytest.mark.parametrize("mark", ".,")
def test_long_tables_are_the_same_in_any_pieces(form, mark, monkeypatch):
    monkeypatch.setattr(source, "PIECE", 500)
    values = np.random.default_rng(0).normal(size=(300, 2))
    cells = [
        [repr(v).replace(".", "." if "," in form else mark) for v in r] for r in values.tolist()
    ]
    lines = [form.format(*row, k=k) for k, row in enumerate(cells)]
    lines.insert(150, "# half way")
    Path("u.txt").write_text("\n".join(lines))
    assert_array_equal(read_samples(Path("u.txt"), Wanted()).values, values)
    Path("u.txt").write_text("\n".join([*lines, form.format(1, "NaN", k=0)]))
    with pytest.raises(psx.InputError, match=":302: "):
        read_samples(Path("u.txt"), Wanted())


@pytest.mark.parametrize(
    "unit", [b"0,0,0,0,0,0,0,0\n", b"0,0,0\n", b"\0", b"\n", b"1,", b"[[0,0]", b"words\n"]
)
def test_a_large_file_is_refused_by_its_start(unit):
    Path("A.csv.gz").write_bytes(gzip.compress(unit * (2**22 // len(unit))) * 500)
    tracemalloc.start()
    with pytest.raises(psx.InputError):
        psx.read_matrix("A.csv.gz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_long_data_are_refused_before_their_end(cli):
    Path("f.gz").write_bytes(gzip.compress(b"0.5,1\n" * 2**20) * 500)
    assert "has 201 points" in cli("run table4 --set initial=f.gz", status=2).err


PIECES = [*'0112.,,;|\t  \n\n\n"-+eix#%([]{}=*/a', "nan", "1e999", "Column 2", "(1,1) ", "A =\n"]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join) | st.text())
def test_any_text(text):
    for read in (matrix, data):
        with contextlib.suppress(psx.InputError):
            assert np.isfinite(read(text)).all()
