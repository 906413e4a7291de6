"""From the keys of a config to the arrays of its case."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from pseudospec_cli.config.cases import expand
from pseudospec_cli.config.inputs import Inputs
from pseudospec_cli.config.load import load_config
from pseudospec_cli.config.overrides import assignments
from pseudospec_cli.core.linear import dense
from pseudospec_cli.errors import InputError
from pseudospec_cli.files import yaml_tree

B = [[-1, 5], [0, -2]]
SYSTEM = f"operator: matrix\nmatrix: {B}\ntimes: 0\nparameters: {{dose: 8}}\n"


def attached(text, *sets):
    """The arrays of the one case, and the names of the files that were read."""
    Path("c.yaml").write_text(f"operator: matrix\n{text}")
    config, axes = assignments(load_config("c.yaml"), sets)
    (case,), inputs = expand(config, axes), Inputs(config.folder)
    return case.settings | inputs.attach(case).files, [Path(name).name for name in inputs.hashes]


@pytest.mark.parametrize(
    "text", ["[-1, 5; 0, -2]", '"[-1 5; 0 -2]"', "[[-1 5], [0 -2]]", "[1 - 2, 10 / 2; 0, -2]"]
)
def test_inline_matrices(text):
    assert attached(f"matrix: {text}")[0]["matrix"] == B


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ("[1/4, 3/4]", [[0.25, 0.75]]),
        ("[dose, 0]", [[8, 0]]),
        ("[[dose/2], [2]]", [[4, 2]]),
        ("[dose; 2]", [[8, 2]]),
        ("[1 -2]", [[1, -2]]),
        ("[[dose, 0], [0, 1]]", [[8, 0], [0, 1]]),
        ("[x, 3]", [[1, 2], [3, 3]]),
        ("{2: dose}", [[0, 8]]),
        ("{blood: 1, gut: [2, dose]}\nstates: [gut, blood]", [[2, 1], [8, 1]]),
        ("[{gut: {formula: k^2, k: 1:2}}, 1]\nstates: [gut, blood]", [[1, 0], [4, 0], [1, 1]]),
    ],
)
def test_inline_data(cli, text, data):
    cli("run c.yaml", f"{SYSTEM}initial: {text}")
    first = Path("out/states.csv").read_text()
    assert_allclose(np.load("out/solution.npz")["u"][0].T, data, atol=1e-12)
    cli("run out/run.json")
    assert Path("out/states.csv").read_text() == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("initial: {gut: 1}", "the key 'states'"),
        ("initial: {gutt: 1}\nstates: [gut, blood]", "Did you mean 'gut'"),
        ("initial: {a: [1, 2], b: [1, 2, 3]}\nstates: [a, b]", "2 for a, 3 for b"),
        ("initial: 1\nstates: [a]", "1 names for 2 states"),
        ("initial: 1\nformat: triples", "Did you mean 'triplets'"),
    ],
)
def test_refusals(cli, text, message):
    assert message in cli("run c.yaml", SYSTEM + text, status=2).err


def test_format_settles_the_file_that_it_is_meant_for():
    Path("A.dat").write_text("1 1 -1\n1 2 5\n2 2 -2")
    Path("u.csv").write_text("7,5\n4,5")
    text = "matrix: A.dat\ninitial: u.csv\nformat: "
    for words, u in [
        ("[triplets, decimal-comma]", [[7.5], [4.5]]),
        ("{matrix: triplets, initial: csv}", [[7, 5], [4, 5]]),
    ]:
        files = attached(text + words)[0]
        assert (dense(files["matrix"]).tolist(), files["initial u.csv"].values.tolist()) == (B, u)


def test_the_parts_of_a_system():
    scipy.io.savemat("m.mat", {"A": B, "E": np.diag([2, 3]), "B": [[1], [0]], "W": np.eye(2)})
    Path("C.csv").write_text("1,0.5\n")
    Path("g.csv").write_text("dose,t (h)\n5,0\n0.5,2\n")
    text = "matrix: m.mat\ninput: B\nweight: mass\nmass: E"
    files, read = attached(text, "output=C.csv", "forcing=g.csv")
    assert read == ["m.mat", "C.csv", "g.csv"]
    assert [files[key].tolist() for key in ("mass", "input", "output")] == [
        [[2, 0], [0, 3]],
        [[1], [0]],
        [[1, 0.5]],
    ]
    assert files["weight"] == "mass"
    assert [part.tolist() for part in files["forcing"]] == [[0, 2], [[5], [0.5]]]
    files = attached("matrix: m.mat\nmass: [1, 2]\nweight: m.mat\nforcing: [sin(t), 1]")[0]
    assert (files["mass"], files["forcing"]) == ([1, 2], ["sin(t)", "1"])
    assert_array_equal(files["weight"], np.eye(2))


def test_parts_are_matched_to_the_states_by_name():
    Path("A.csv").write_text(",a,b\na,-1,5\nb,0,-2")
    Path("B.csv").write_text("b,1.5")
    Path("C.csv").write_text(",b,a\ntotal,1,2")
    Path("E.csv").write_text(",b,a\nb,1,2\na,3,4")
    files = attached("matrix: A.csv\ninput: B.csv\noutput: C.csv\nmass: E.csv")[0]
    assert [files[key].tolist() for key in ("input", "output", "mass")] == [
        [[0], [1.5]],
        [[2, 1]],
        [[4, 3], [2, 1]],
    ]


@pytest.mark.parametrize(
    ("key", "content", "message"),
    [
        ("mass", "1,0\n0,nan", "mass: f.csv:2"),
        ("forcing", "0,1.5\n1,2", "forcing: f.csv has no column t"),
        ("forcing", "t,g\n1,1.5\n0,2", "forcing: f.csv: t falls"),
    ],
)
def test_a_bad_part_is_named(key, content, message):
    Path("f.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        attached(f"matrix: {B}\n{key}: f.csv")


def test_saved_modes_take_the_same_data(cli):
    cli("build c.yaml -o m.npz", f"{SYSTEM}initial: [[1, 0], [0, 1]]")
    Path("u.json").write_text('{"x": [0, 7]}')
    for data in ("'{2: 7}'", "'[0, 7]'", "u.json"):
        cli(f"apply m.npz {data}")
        assert_allclose(np.load("out/solution.npz")["u"].ravel(), [0, 7], atol=1e-12)


def test_yaml_merges_several_mappings():
    tree = yaml_tree.parse("- &a {c: 1, N: 2}\n- &b {N: 3, a: 4}\n- {<<: [*a, *b], c: 5}", "c")[0]
    assert tree[2] == {"c": "5", "N": "2", "a": "4"}


@pytest.mark.parametrize("key", ["initial", "input"])
@pytest.mark.parametrize(
    "lines",
    ["state,amount\ngut,inf\nplasma,2", "gut,to come\nplasma,2", "state,mg\nplasma,2\ngut,ca. 3"],
)
def test_a_state_without_a_number_is_not_taken_for_a_heading(cli, key, lines):
    Path("u.csv").write_text(lines)
    config = f"{SYSTEM}states: [gut, plasma]\ninitial: 1"
    assert "state 'gut'" in cli(f"run c.yaml --set {key}=u.csv", config, status=2).err


@pytest.mark.parametrize("digits", ["double", 30])
def test_entries_may_be_formulas_in_the_parameters(cli, digits):
    config = (
        "operator: matrix\nparameters: {k: [1/3, 2], J: 0.5, b: 4}\ninitial: [1, 0]\ntimes: 1\n"
        f"matrix: [[-k, 0], [k, -J]]\noutput: [0, 1/b]\ncolumns: [k, output1]\ndigits: {digits}"
    )
    k = np.array([1 / 3, 2])
    true = k * (np.exp(-k) - np.exp(-0.5)) / (0.5 - k) / 4
    assert_allclose(cli("run c.yaml", config).column("output1"), true, 1e-13)
    assert_allclose(cli("run out/run.json").column("output1"), true, 1e-13)
    assert "'q' is unknown" in cli("run c.yaml --set matrix=[[q,0],[0,1]]", status=2).err


RESTING = "operator: matrix\nmatrix: [[0, 0], [0, 0]]\nstates: [gut, plasma]\ntimes: 2\n"


@pytest.mark.parametrize(
    ("heading", "line", "true"),
    [
        ("t,plasma,gut", "", [10, 6]),
        ("time_h,first,second", "", [6, 10]),
        ("Time,T,drip", "input: B.csv", [10, 6]),
    ],
)
def test_columns_of_a_forcing_go_by_their_names(cli, heading, line, true):
    Path("g.csv").write_text(f"{heading}\n0,3,5\n2,3,5\n")
    Path("B.csv").write_text("state,drip,T\ngut,1,0\nplasma,0,1\n")
    cli("run c.yaml", f"{RESTING}forcing: g.csv\n{line}")
    assert_allclose(np.load("out/solution.npz")["u"].ravel(), true)
    cli("build c.yaml -o modes.npz")
    cli("apply modes.npz 0")
    assert_allclose(np.load("out/solution.npz")["u"].ravel(), true)


def test_apply_finds_the_forcing_file_of_the_build(cli):
    Path("model").mkdir()
    Path("model/m.yaml").write_text(f"{RESTING}forcing: g.csv\ninput: [1, 0]")
    Path("model/g.csv").write_text("t,g\n0,3\n2,3\n")
    Path("g.csv").write_text("t,g\n0,100\n2,100\n")
    cli("build model/m.yaml -o model/modes.npz")
    assert_allclose(cli("apply model/modes.npz 0").column("m"), 6)


def test_apply_varies_the_parameters_of_the_forcing_alone(cli):
    config = f"{RESTING}parameters: {{w: 1, k: 3}}\nforcing: cos(w*t)\ninput: [k, 0]"
    cli("build c.yaml -o modes.npz", config)
    assert_allclose(cli("apply modes.npz 0 --set w=0.5").column("m"), 6 * np.sin(1))
    assert "is fixed" in cli("apply modes.npz 0 --set k=2", status=2).err
    Path("data.yaml").write_text("initial: 1\nparameters: {k: 2}")
    assert "is fixed" in cli("apply modes.npz data.yaml", status=2).err
    cli("apply modes.npz c.yaml")
