from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from experiments.design.covariances import read_covariances
from experiments.design.weights import design_file
from lte_uplink import InputError
from receivers.combiners import SequentialGreedy
from tests.channels.files import MATLAB_WRITERS, WRITERS, write_npz
from tests.receivers.combiners.problems import random_covariance

_rng = np.random.default_rng(0)
STACK = np.array([random_covariance(_rng, 4) for _ in range(4)])
ONE = STACK[0]
FILE = Path("r")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_reads(path, expected, note="", **options):
    covariances = read_covariances(Path(path), **options)
    np.testing.assert_allclose(covariances.matrices, expected, atol=1e-9, strict=True)
    assert note in " ".join(covariances.notes) if note else not covariances.notes


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("real", [False, True])
def test_the_index_may_come_last_even_when_the_shape_cannot_tell(write, count, real):
    stack = STACK[:count].real if real else STACK[:count]
    assert_reads(write(FILE, R=np.moveaxis(stack, 0, 2)), stack + 0j, "read as [L, L, n]")


def test_a_cube_is_said_to_be_read_with_its_index_first():
    assert_reads(write_npz(FILE, R=STACK), STACK, "read as [n, L, L]")


@pytest.mark.parametrize("write", MATLAB_WRITERS)
def test_a_cell_array_is_a_stack(write):
    assert_reads(write(FILE, R=list(STACK[:3]), snr=3.0), STACK[:3])
    assert_reads("r.mat", STACK[1], variable="R{2}")


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize(
    "names",
    ["R_real R_imag", "real imag", "re im", "RRe RIm", "Rreal Rimag", "real_part imag_part", "R_RE R_IM"],
)
def test_parts_in_two_variables_are_joined_even_if_one_is_named(write, names):
    real, imaginary = names.split()
    path = write(FILE, **{imaginary: ONE.imag, real: ONE.real})
    assert_reads(path, ONE)
    assert_reads(path, ONE, variable=real)


def test_an_imaginary_part_under_any_name_is_never_left_out_silently():
    path = write_npz(FILE, A=ONE.real, B=ONE.imag)
    for variable in (None, "A"):
        with pytest.raises(InputError, match="add --imaginary B"):
            read_covariances(path, variable)
    with pytest.raises(InputError, match="give its real part"):
        read_covariances(path, "B")
    assert_reads(path, ONE, imaginary="B")


def test_parts_in_two_files_are_joined_and_neither_is_overwritten():
    for name, part in {
        "R_re": ONE.real,
        "R_im": ONE.imag,
        "a": ONE.real,
        "b": ONE.imag,
        "c": np.eye(3),
    }.items():
        np.savetxt(f"{name}.csv", part, delimiter=",")
    assert_reads("R_re.csv", ONE)
    assert_reads("a.csv", ONE, imaginary="b.csv")
    assert_reads("a.csv", ONE.real + 0j, "It is real")
    with pytest.raises(InputError, match="cannot be the imaginary part"):
        read_covariances(Path("a.csv"), imaginary="c.csv")
    with pytest.raises(InputError, match="itself"):
        design_file("R_re.csv", SequentialGreedy(2), 2, "R_im.csv")


@pytest.mark.parametrize("array", [ONE, STACK[:2], STACK[:3]], ids=["one", "two", "three"])
@pytest.mark.parametrize("axis", [0, -1])
def test_parts_may_lie_along_an_axis(array, axis):
    assert_reads(write_npz(FILE, R=np.stack([array.real, array.imag], axis)), array, "imaginary parts along")


@pytest.mark.parametrize("fields", [None, "real,imag", "re,im"])
def test_hdf5_is_read_with_a_word_on_its_axes(fields):
    with h5py.File("r.h5", "w") as file:
        file["run/R"] = ONE if fields is None else np.rec.fromarrays([ONE.real, ONE.imag], names=fields)
        file["run/site"] = "roof"
    assert_reads("r.h5", ONE, "ambiguous")


def as_text(matrix, entry="{0.real:.15g}{0.imag:+.15g}i", delimiter=","):
    return "".join(delimiter.join(map(entry.format, row)) + "\n" for row in matrix)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (as_text(ONE), "ascii"),
        (as_text(ONE, " ({0.real:.18e}{0.imag:+.18e}j)", " "), "ascii"),
        (as_text(ONE, "{0.real:.12f} + {0.imag:.12f}i", "  ").replace("+ -", "- "), "ascii"),
        (as_text(ONE, delimiter=";").replace(".", ",").replace("\n", "\r\n"), "utf-8-sig"),
        ("Měření\n# roof\n\n" + as_text(ONE, delimiter="\t").replace("-", "\N{MINUS SIGN}"), "utf-16"),
        (pd.DataFrame(ONE).to_csv(), "ascii"),
        (pd.DataFrame(ONE).to_csv(index=False), "ascii"),
        (pd.DataFrame(ONE, list("ghij"), list("ghij")).to_csv(), "ascii"),
    ],
    ids=["matlab", "numpy", "display", "decimal comma", "titled", "pandas", "no index", "labels"],
)
def test_csv_is_read_as_its_writers_spell_it(text, encoding):
    Path("r.csv").write_bytes(text.encode(encoding))
    assert_reads("r.csv", ONE)


@pytest.mark.parametrize(
    ("table", "expected", "note"),
    [
        (np.hstack([ONE.real, ONE.imag]), ONE, "side by side"),
        (np.vstack([ONE.real, ONE.imag]), ONE, "one above the other"),
        (ONE.copy().view(float), ONE, "alternate columns"),
        (np.vstack(STACK[:3]), STACK[:3], "[n L, L]"),
        (np.hstack(STACK[:3]), STACK[:3], "[L, n L]"),
    ],
)
def test_a_table_may_hold_parts_or_several_matrices(table, expected, note):
    np.savetxt("r.csv", table, delimiter=",")
    assert_reads("r.csv", expected, note)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no numbers"),
        ("2,(1)\n(1),2\n", "line 1: .* is not a number"),
        ("#DIV/0!,1\n1,2\n", "line 1: '#DIV/0!' is not a number"),
        ("2,1\n1,two\n", "line 2: 'two' is not a number"),
        ("2,1,0\n1,,0\n0,0,1\n", "line 2: '' is not a number"),
        ("2,1,0\n1,2\n0,0,1\n", "line 2, has 2 entries"),
        ("2,000;1\n1;2,000\n", "'2,000' is not a number"),
        ("2,0,0\n0,2,0\n", r"\[2, 3\]"),
        ("2,nan\nnan,2\n", "NaN"),
        ("2,0,0,1\n5,2,-1,0\n", "not Hermitian"),
    ],
)
def test_faults_in_a_table_are_named(text, cause):
    Path("r.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_covariances(Path("r.csv"))


def test_axes_that_fit_two_readings_are_said_to_be_ambiguous():
    either = np.array([[[5, 0], [0, 1]], [[0, -1], [1, 0]]])  # [[5, -j], [j, 1]], or its conjugate.
    with pytest.raises(InputError, match=r"ambiguous.*along axis 0.*along axis 2"):
        read_covariances(write_npz(FILE, R=either))


def test_rounding_is_forgiven_and_more_is_not():
    skew = np.triu(np.ones((4, 4)), 1) * np.abs(ONE).max()
    assert_reads(write_npz(FILE, R=ONE + 3e-4 * skew), ONE + 1.5e-4 * (skew + skew.T), "only to 0.0003")
    with pytest.raises(InputError, match="not Hermitian"):
        read_covariances(write_npz(FILE, R=ONE + 1e-2 * skew))
