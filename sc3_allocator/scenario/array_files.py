"""NumPy's .npz and MATLAB's .mat files. Only numbers and text are loaded, never objects."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sc3_allocator.model.plant import MAX_STATES
from sc3_allocator.scenario.mistakes import FileError
from sc3_allocator.scenario.text import read_bytes
from sc3_allocator.scenario.tree import Entries, Entry

_TOO_LARGE = f"is larger than the limit of {MAX_STATES} rows and columns"
_MAX_ARRAY_BYTES = 16 * MAX_STATES**2 + 4096
_NOT_MATRICES = ("cell", "struct", "object", "function", "opaque", "unknown")


def read_npz(path: Path, is_wanted: Callable[[str], object]) -> Entries:
    """Every name in the archive, with its value if it is wanted."""
    content = io.BytesIO(read_bytes(path))
    entries = {}
    with _refusing_damage(path, ".npz"), zipfile.ZipFile(content) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            entries[name] = Entry(None, path, None)
            if is_wanted(name):
                if member.file_size > _MAX_ARRAY_BYTES:
                    raise FileError(_TOO_LARGE, path, key=name)
                array = np.lib.format.read_array(archive.open(member), allow_pickle=False)
                entries[name] = _entry(array, path, name)
    return entries


def read_mat(path: Path, is_wanted: Callable[[str], object]) -> Entries:
    """Every variable in the file, with its value if it is wanted."""
    from scipy.io import loadmat, whosmat
    from scipy.sparse import issparse

    content = read_bytes(path)
    if content.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
        raise FileError("is in a format that is not read: save it with the option -v7", path)
    entries = {}
    with _refusing_damage(path, ".mat"):
        for name, shape, kind in whosmat(io.BytesIO(content), chars_as_strings=False):
            entries[name] = Entry(None, path, None)
            if is_wanted(name):
                if kind in _NOT_MATRICES:
                    raise FileError(f"must be a plain matrix, not a {kind}", path, key=name)
                if len(shape) > 2 or max(shape) > MAX_STATES:
                    raise FileError(_TOO_LARGE, path, key=name)
                array = loadmat(io.BytesIO(content), variable_names=[name])[name]
                entries[name] = _entry(array.toarray() if issparse(array) else array, path, name)
    return entries


@contextmanager
def _refusing_damage(path: Path, suffix: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except FileError:
        raise
    except Exception as error:  # these readers meet a damaged file with errors of every class
        raise FileError(
            f"cannot be read as a {suffix} file of plain arrays: {error}", path
        ) from None


def _entry(array: Any, path: Path, name: str) -> Entry:
    """A single number or word becomes text, as in any other file."""
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    if array.size == 0:
        return Entry(None, path, None)
    if array.size == 1 and array.dtype.kind in "biufUS":
        return Entry(
            str(array.astype(str).item() if array.dtype.kind == "S" else array.item()), path, None
        )
    if array.dtype.kind not in "biuf":
        raise FileError(f"must hold real numbers, not {array.dtype.name}", path, key=name)
    return Entry(array.astype(float), path, None)
