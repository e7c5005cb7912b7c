import gzip
import io
import pickle
import struct
import zipfile
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from irpn_ref.files import read_dataset

A = np.array([[3.0, 0, 4], [0, 2, 0]])
B = np.array([1.0, -1])
CSR = {
    "format": "csr",
    "shape": [2, 3],
    "data": [3, 4, 2],
    "indices": [0, 2, 1],
    "indptr": [0, 2, 3],
}


def npz(**arrays):
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)
    return buffer.getvalue()


def sparse_npz(layout):
    buffer = io.BytesIO()
    scipy.sparse.save_npz(buffer, scipy.sparse.csr_array(A).asformat(layout))
    buffer.seek(0)
    return npz(**np.load(buffer), y=B)


def mat(arrays, **options):
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, arrays, **options)
    return buffer.getvalue()


def announcing(shape):
    """An archive whose matrix has a header and no data."""
    buffer = io.BytesIO(npz(b=B))
    with zipfile.ZipFile(buffer, "a") as archive, archive.open("A.npy", "w") as member:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(member, header)
    return buffer.getvalue()


GOOD = {
    "npz": npz(A=A, b=B),
    "other names": npz(design=A, outcome=B[:, None]),
    "other types": npz(X=np.asfortranarray(A, ">i2"), y=B.astype("f4"), weights=B),
    "transposed": npz(A=A.T, b=B),
    "gzip": gzip.compress(npz(A=A, b=B)),
    **{layout: sparse_npz(layout) for layout in ("csr", "csc", "coo")},
    "mat": mat({"A": A, "b": B, "about": "text", "lam": 0.1}),
    "sparse mat": mat({"X": scipy.sparse.csc_array(A.T), "y": B}, do_compression=True),
    "plain sparse mat": mat({"X": scipy.sparse.csc_array(A), "y": B}),
    "mat 4": mat({"A": A, "b": B}, format="4"),
}


@pytest.mark.parametrize("kind", GOOD)
def test_the_same_data_however_it_is_saved(saved, kind):
    path = saved(GOOD[kind], "data.mat" if kind == "mat 4" else "data")
    for unit_rows, expected in [(False, A.tolist()), (True, [[0.6, 0, 0.8], [0, 1, 0]])]:
        dataset = read_dataset(path, unit_rows=unit_rows)
        assert scipy.sparse.csr_array(dataset.A).toarray().tolist() == expected
        assert dataset.b.tolist() == B.tolist()
    assert ("transposed" in dataset.notes[1]) == (kind in ("transposed", "sparse mat"))


def test_several_candidates_need_their_names(saved):
    path = saved(npz(train=A, test=2 * A, b=B))
    with pytest.raises(ValueError, match=r"'train' \(2, 3\).*--variables"):
        read_dataset(path)
    assert read_dataset(path, variables=("test", "b")).A.tolist() == (2 * A).tolist()
    with pytest.raises(ValueError, match="--variables must name"):
        read_dataset(path, variables=("other", "b"))


BAD = {
    "not a matrix and one label": npz(A=A, b=np.ones(5)),
    "finite": npz(A=A * np.nan, b=B),
    "real numbers": npz(A=A * 1j, b=B),
    "one vector of labels": npz(**CSR),
    "sparse matrix is damaged": npz(**CSR | {"indices": [0, 7, 1]}, b=B),
    "whole numbers": npz(**CSR | {"indices": [0, 1.5, 1]}, b=B),
    "save it as csr": sparse_npz("dia"),
    "limit of 100,000,000": npz(**CSR | {"shape": [2, 10**12]}, b=B),
    "cut off after 0": announcing((2, 10**8)),
    "-v7": b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM",
    "MATLAB file is damaged or cut off": mat({"b": B, "A": A})[:-9],
    "a variable is not whole": mat({"A": A, "b": B})[:200],
    "'-struct'": mat({"data": {"A": A, "b": B}}),
    "pickles a sparse matrix": npz(A=scipy.sparse.csr_matrix(A), b=B),
    "single array": b"\x93NUMPY\x01\x00",
}


@pytest.mark.parametrize("message", BAD)
def test_refusals(saved, message):
    with pytest.raises(ValueError, match=message):
        read_dataset(saved(BAD[message]))


@pytest.mark.parametrize("kind", ["npz", "mat", "plain sparse mat"])
def test_damage_to_any_word_is_read_or_refused_but_never_a_crash(saved, kind):
    refused = 0
    for position in range(128, len(GOOD[kind]), 4):
        for offset, byte in [(0, 0), (1, 8), (3, 255)]:
            damaged = bytearray(GOOD[kind])
            damaged[min(position + offset, len(damaged) - 1)] = byte
            try:
                read_dataset(saved(damaged))
            except ValueError:
                refused += 1
    assert refused > 20


class MakesFile:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(saved, tmp_path):
    trap = MakesFile(tmp_path / "unpickled")
    for content in [pickle.dumps(trap), npz(A=A, b=np.array([trap, trap]))]:
        with pytest.raises(ValueError, match="pickle"):
            read_dataset(saved(content))
    assert not trap.path.exists()


def mat_object(compressed):
    """A variable of class 17, as MATLAB saves a table: no shape follows its flags."""

    def element(code, data):
        return struct.pack("<II", code, len(data)) + data + bytes(-len(data) % 8)

    words = b"".join(element(1, word) for word in (b"T", b"MCOS", b"table"))
    plain = element(14, element(6, struct.pack("<II", 17, 0)) + words)
    packed = zlib.compress(plain)
    return struct.pack("<II", 15, len(packed)) + packed if compressed else plain


@pytest.mark.parametrize("compressed", [False, True])
def test_the_objects_of_matlab_are_passed_over(saved, compressed):
    numbers = mat({"A": A, "b": B}, do_compression=compressed)
    header, table = numbers[:128], mat_object(compressed)
    assert read_dataset(saved(header + table + numbers[128:] + table)).A.tolist() == A.tolist()
    with pytest.raises(ValueError, match="table2array"):
        read_dataset(saved(header + table))
