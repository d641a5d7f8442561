import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io.matlab

from channels.stored.array_files import read_arrays
from lte_uplink import InputError
from tests.channels.files import MATLAB_WRITERS, WRITERS

CUBE = np.arange(24).reshape(2, 3, 4) * (1 + 2j)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("array", [CUBE, CUBE.astype(np.complex64), CUBE.real, np.asfortranarray(CUBE)])
def test_values_and_axes_come_back_and_text_is_left_out(tmp_path, write, array):
    arrays = read_arrays(write(tmp_path / "file", cube=array, note="measured on the roof"))
    assert list(arrays) == ["cube"]
    np.testing.assert_array_equal(arrays["cube"], array, strict=True)


def test_npy_is_named_after_the_file_and_known_by_its_content(tmp_path):
    np.save(tmp_path / "roof.npy", CUBE)
    misnamed = (tmp_path / "roof.npy").rename(tmp_path / "roof.mat")
    np.testing.assert_array_equal(read_arrays(misnamed)["roof"], CUBE)


@pytest.mark.parametrize("write", MATLAB_WRITERS)
def test_cells_and_structs_are_named_as_in_matlab(tmp_path, write):
    path = write(tmp_path / "file", c=[1.0, 2.0], s={"x": 3.0}, t=[{"x": 4.0}, {"x": 5.0}])
    values = {name: array.item() for name, array in read_arrays(path).items()}
    assert values == {"c{1}": 1, "c{2}": 2, "s.x": 3, "t(1).x": 4, "t(2).x": 5}


def test_an_hdf5_file_from_matlab_itself_equals_its_v5_twin():
    samples = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    if not samples.is_dir():
        pytest.skip("this SciPy comes without its sample files")
    twin = scipy.io.loadmat(samples / "testdouble_7.4_GLNX86.mat")["testdouble"]
    np.testing.assert_array_equal(read_arrays(samples / "testhdf5_7.4_GLNX86.mat")["testdouble"], twin)


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize("share", [0.1, 0.5, 0.95])
def test_truncated_files_are_refused(tmp_path, write, share):
    path = write(tmp_path / "file", cube=np.tile(CUBE, 20))
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match="truncated"):
        read_arrays(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot read"),
        (b"", "empty"),
        (b"1,2\n3,4\n", "not a NumPy"),
        (pickle.dumps(CUBE), "not a NumPy"),
    ],
    ids=["missing", "empty", "text", "pickle"],
)
def test_other_files_are_refused_with_the_cause(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "file.npy").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_arrays(tmp_path / "file.npy")


def test_plain_hdf5_is_refused_because_its_axis_order_is_unknown(tmp_path):
    with h5py.File(tmp_path / "file.mat", "w") as file:
        file["cube"] = CUBE
    with pytest.raises(InputError, match="not a NumPy or MATLAB"):
        read_arrays(tmp_path / "file.mat")


@pytest.mark.parametrize(("save", "name"), [(np.save, "file.npy"), (np.savez, "file.npz")])
def test_python_objects_are_never_unpickled(tmp_path, save, name):
    class LeavesAMark:
        def __reduce__(self):
            return Path.touch, (tmp_path / "mark",)

    save(tmp_path / name, np.array([LeavesAMark()]))
    with pytest.raises(InputError, match="Python objects"):
        read_arrays(tmp_path / name)
    assert not (tmp_path / "mark").exists()
