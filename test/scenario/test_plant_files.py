import json

import numpy as np
import pytest
import scipy.io
import scipy.sparse
import yaml

from sc3_allocator import InputError, Plant

MATRICES = {"A": [[1.1, 0.1], [0.0, 0.9]], "B": [[0.0], [1.0]], "Q": [2.0, 1.0], "R": 0.5, "W": 0.1}
WRITERS = {
    "json": lambda path, keys: path.write_text(json.dumps(keys)),
    "yaml": lambda path, keys: path.write_text(yaml.safe_dump(keys)),
    "npz": lambda path, keys: np.savez(path, **keys),
    "mat": scipy.io.savemat,
}


@pytest.fixture(params=WRITERS)
def load_plant(request, tmp_path, load_loop):
    def load_plant(beside="", **changes):
        name = f"arm.{request.param}"
        WRITERS[request.param](tmp_path / name, MATRICES | changes)
        return load_loop(plant=f"{{file: {name}, {beside}}}").plant

    return load_plant


def test_a_file_gives_the_keys_that_the_scenario_leaves_open(load_plant):
    assert load_plant(comment="from the workshop") == Plant(**MATRICES)
    assert load_plant("R: 3") == Plant(**MATRICES | {"R": 3})
    assert load_plant(time="continuous") == Plant(**MATRICES, continuous=True)


@pytest.mark.parametrize("key", ["N", "S"])
def test_a_cross_weight_is_kept(load_plant, key):
    assert load_plant(**{key: [[0.1], [0.2]]}) == Plant(**MATRICES, N=[0.1, 0.2])


@pytest.mark.parametrize("key", ["dt", "Ts"])
def test_a_period_must_be_the_cycle_time(load_plant, key):
    assert load_plant(**{key: 0.01}).period_s == 0.01
    with pytest.raises(InputError, match=r"loop 'arm': .*0.05 s.* cycle time"):
        load_plant(**{key: 0.05})


def test_a_sparse_matrix_is_read(tmp_path, load_loop):
    sparse = {"A": scipy.sparse.csc_matrix(MATRICES["A"])}
    scipy.io.savemat(tmp_path / "arm.mat", MATRICES | sparse, do_compression=True)
    assert load_loop(plant="{file: arm.mat}").plant == Plant(**MATRICES)


@pytest.mark.parametrize(
    ("A", "message"),
    [(np.array([{}]), "allow_pickle"), (np.zeros((2000, 2000)), "the limit of 500")],
    ids=["pickle", "too large"],
)
def test_an_archive_is_not_trusted(tmp_path, load_loop, A, message):
    np.savez_compressed(tmp_path / "arm.npz", **MATRICES | {"A": A})
    with pytest.raises(InputError, match=message):
        load_loop(plant="{file: arm.npz}")


@pytest.mark.parametrize("suffix", ["npz", "mat", "json"])
def test_a_file_that_was_cut_short_is_refused(tmp_path, load_loop, suffix):
    path = tmp_path / f"arm.{suffix}"
    WRITERS[suffix](path, MATRICES)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=rf"site.yaml:7: loop 'arm': plant.file: .*arm.{suffix}"):
        load_loop(plant=f"{{file: {path.name}}}")
