import datetime
import re
import subprocess
import sys
from dataclasses import replace
from inspect import signature

import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax._methods import METHODS
from fimjax._run.block_result import BlockResult
from fimjax._store import container, file
from fimjax._store.migrations import VERSION
from fimjax._store.schema import SCHEMA
from tests.samples import T, visits, waves
from tests.store.same import assert_same

CURVES, LABELS = waves()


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


def rewritten(path, change, folder, version=VERSION):
    """Return a whole file, as another release might have written it."""
    with open(path, "rb") as stream:
        parts = container.unpack(stream, VERSION, {})[1]
    change(parts)
    with open(folder / "other.npz", "wb") as stream:
        container.pack(parts, version, stream)
    return folder / "other.npz"


@pytest.mark.parametrize(
    ("change", "version"),
    [
        (lambda parts: None, VERSION + 1),
        (lambda parts: parts["model"].fields.update(method=container.Record("later", {})), VERSION),
        (lambda parts: parts["result"].fields.update(method="later"), VERSION),
    ],
)
def test_a_newer_file_asks_for_an_upgrade(change, version, saved, tmp_path):
    with pytest.raises(ValueError, match=r"newer fimjax.*Upgrade"):
        fimjax.load(rewritten(saved, change, tmp_path, version))


def test_a_field_under_another_name_is_damage_and_is_named(saved, tmp_path):
    def rename(parts):
        parts["model"].fields["order"] = parts["model"].fields.pop("columns")

    with pytest.raises(ValueError, match=r"damaged.*'columns', 'order'"):
        fimjax.load(rewritten(saved, rename, tmp_path))


def test_what_predicts_needs_no_other_part(saved, tmp_path):
    path = rewritten(saved, lambda parts: [parts.pop("findings"), parts.pop("result")], tmp_path)
    model = file.read(path, {}, ["model"])["model"]
    np.testing.assert_allclose(
        model.predict_proba(model.accept(CURVES)), fimjax.load(saved).probabilities
    )


def test_the_schema_covers_every_field_in_memory():
    loaded = {
        "result": fimjax.ClusterResult,
        "block_result": BlockResult,
        "centres": fimjax.Predictor,
    }
    for name, kind in SCHEMA.items():
        cls, apart = loaded.get(name, kind.cls), {"model", "findings"} if name in loaded else set()
        assert set(kind.attributes.values()) == set(signature(cls).parameters) - apart


def test_no_changed_byte_goes_unnoticed(saved, tmp_path):
    """The file is refused, unless the byte is one that no reader uses, such as a time stamp."""
    whole, good, path = saved.read_bytes(), fimjax.load(saved), tmp_path / "changed.npz"
    changes = [(at, whole[at] ^ 1 << at % 8) for at in range(0, len(whole), 211)]
    changes += [(found.end() - 1, ord("4")) for found in re.finditer(b"<f8", whole)]
    refused = 0
    for at, byte in changes:
        path.write_bytes(whole[:at] + bytes([byte]) + whole[at + 1 :])
        try:
            loaded = fimjax.load(path)
        except ValueError:
            refused += 1
        else:
            assert_same(good, loaded)
    assert refused > 0.9 * len(changes)


def test_values_that_were_changed_and_repacked_fail_the_checksum(saved, tmp_path):
    arrays = dict(np.load(saved))
    arrays["model/1"][0] += 1e-9
    np.savez(tmp_path / "edited.npz", **arrays)
    with pytest.raises(ValueError, match=r"damaged.*checksum"):
        fimjax.load(tmp_path / "edited.npz")


def test_an_unknown_object_is_refused_and_not_saved_as_text(saved, tmp_path):
    with pytest.raises(ValueError, match=r"cannot hold .* of type set"):
        replace(fimjax.load(saved), chosen={"what": {1}}).save(tmp_path / "model.npz")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (("a", 7, datetime.date(2024, 2, 1)), None),
        (pd.Timestamp("2024-02-01 10:00", tz="Europe/Berlin"), None),
        (pd.Period("2024-02"), "2024-02"),
        (pd.NaT, "NaT"),
        (pd.Timestamp(1), "1970-01-01 00:00:00.000000001"),
    ],
)
def test_ids_come_back_equal_or_with_a_warning(name, text, saved, tmp_path, recwarn):
    result = replace(fimjax.load(saved), ids=np.fromiter([name] * len(CURVES), object))
    result.save(tmp_path / "model.npz")
    assert fimjax.load(tmp_path / "model.npz").ids[0] == (text or name)
    assert ["saved as text" in str(w.message) for w in recwarn] == ([True] if text else [])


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
