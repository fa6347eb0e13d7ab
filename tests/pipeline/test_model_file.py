import json
import subprocess
import sys
from dataclasses import fields, is_dataclass

import numpy as np
import pytest

import fimjax
from fimjax._methods import METHODS
from tests.samples import T, visits, waves

CURVES, LABELS = waves()


def assert_same(one, other):
    if is_dataclass(one):
        assert type(one) is type(other)
        one, other = ({f.name: getattr(x, f.name) for f in fields(x)} for x in (one, other))
    if isinstance(one, dict):
        assert list(one) == list(other)
        one, other = tuple(one.values()), tuple(other.values())
    if isinstance(one, tuple | list):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(one, other)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "model.npz"
    fimjax.cluster(CURVES, T, n_clusters=3, method="fmi").save(path)
    return path


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("data", [(CURVES, T), visits(n=60)[:2]], ids=["dense", "sparse"])
def test_a_result_comes_back_whole(method, data, tmp_path):
    result = fimjax.cluster(*data, method=method, k_range=(2, 3))
    result.save(tmp_path / "any name")
    loaded = fimjax.load(tmp_path / "any name")
    assert_same(result, loaded)
    assert loaded.summary() == result.summary()
    np.testing.assert_array_equal(loaded.predict_proba(*data), result.predict_proba(*data))


def test_a_new_process_predicts_the_same(tmp_path):
    for method in METHODS:
        fimjax.cluster(CURVES, n_clusters=3, method=method).save(tmp_path / f"{method}.npz")
    np.save(tmp_path / "curves.npy", CURVES)
    script = f"""
import numpy as np, fimjax
for method in {list(METHODS)}:
    result = fimjax.load(method + ".npz")
    np.testing.assert_allclose(result.predict_proba(np.load("curves.npy")), result.probabilities)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_every_truncation_and_a_flipped_byte_get_a_clear_error(saved, tmp_path):
    whole, broken = saved.read_bytes(), tmp_path / "broken.npz"
    flipped = bytearray(whole)
    flipped[300] ^= 1
    for content in [*(whole[:end] for end in range(2, len(whole), 997)), flipped]:
        broken.write_bytes(content)
        with pytest.raises(ValueError, match="truncated or damaged"):
            fimjax.load(broken)


def test_foreign_and_missing_files_get_a_clear_error(tmp_path):
    np.savez(tmp_path / "arrays.npz", x=np.ones(3))
    np.savez(tmp_path / "header.npz", header=np.ones(3))
    np.save(tmp_path / "array.npy", np.ones(3))
    (tmp_path / "empty.npz").touch()
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="not a fimjax model"):
            fimjax.load(path)
    with pytest.raises(ValueError, match="Cannot open"):
        fimjax.load(tmp_path / "absent.npz")


@pytest.mark.parametrize(
    "change",
    [lambda h: h.update(version=2), lambda h: h["content"]["fields"].update(later=1)],
)
def test_a_newer_file_asks_for_an_upgrade(change, saved, tmp_path):
    arrays = dict(np.load(saved, allow_pickle=False))
    header = json.loads(arrays["header"].tobytes())
    change(header)
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez(tmp_path / "newer.npz", **arrays)
    with pytest.raises(ValueError, match=r"newer fimjax.*Upgrade"):
        fimjax.load(tmp_path / "newer.npz")


def test_a_failed_save_leaves_the_old_file(saved, tmp_path, monkeypatch):
    result, path = fimjax.load(saved), tmp_path / "model.npz"
    path.write_bytes(b"old")

    def full_disk(stream, **arrays):
        stream.write(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(OSError, match="No space"):
        result.save(path)
    assert [(p.name, p.read_bytes()) for p in tmp_path.iterdir()] == [("model.npz", b"old")]


def test_lambdas_are_saved_under_the_names_that_they_were_given(tmp_path):
    views = {"early": lambda x, t: x[:, :15], "late": lambda x, t: x[:, 15:]}
    result = fimjax.cluster(CURVES, n_clusters=3, views=views)
    for _ in range(2):  # a loaded model saves the same again
        result.save(tmp_path / "model.npz")
        result = fimjax.load(tmp_path / "model.npz", functions=views)
        np.testing.assert_allclose(result.predict_proba(CURVES), result.probabilities)
    with pytest.raises(ValueError, match="'late'"):
        fimjax.load(tmp_path / "model.npz", functions={"early": views["early"]})
