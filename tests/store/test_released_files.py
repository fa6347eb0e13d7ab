"""Files that releases wrote. They, and what they predicted then, are never rewritten."""

import io
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest

import fimjax
from fimjax._methods import METHODS
from fimjax._store.schema import SCHEMA
from tests.store.released.functions import FUNCTIONS
from tests.store.same import assert_same

RELEASED = Path(__file__).parent / "released"
FILES = sorted(RELEASED.glob("v*.npz"))
NEWEST = sorted(RELEASED.glob("v2_*.npz"))
# Kinds of record that no release has written yet.
UNRELEASED = {
    "marks",
    "wild_cells",
    "explanation",
    "centres",
    "merging",
    "branches",
    "tree",
    "kept_sample",
    "shown_views",
    "leaf_shares",
    "tallies",
    "level_sums",
    "class_codes",
    "splits",
    "baseline",
    "magnitude",
    "fingerprint",
    "resamples",
    "adjust",
    "category_effect",
    "number_effect",
    "study",
    "exhibit",
}


def load(name):
    return fimjax.load(RELEASED / f"{name}.npz", functions=FUNCTIONS)


def predicted_then(name):
    """Return the arguments of `predict`, and the probabilities beside the outlier scores."""
    then = next(own for own in map(np.load, RELEASED.glob("predictions*.npz")) if name in own)
    own = f"{name}." if f"{name}.curves" in then else ""
    return (then[f"{own}curves"], then.get(f"{own}t")), then[name]


@pytest.mark.parametrize("name", [path.stem for path in FILES])
def test_released_files_open_whole_and_predict_as_they_did(name):
    result, (new, then) = load(name), predicted_then(name)
    now = result.predict_proba(*new)
    if isinstance(result, fimjax.ClusterResult):
        now = np.column_stack([now, result.predict_outlier_score(*new)])
    np.testing.assert_allclose(now, then, rtol=0, atol=1e-7)
    assert len(result.to_frame()) == len(result.ids)
    assert f"{len(result.ids)} curves" in result.summary()
    assert "<svg" in fimjax.report.html(result)


def test_every_method_and_every_stored_record_has_a_file_of_the_newest_release():
    assert {load(path.stem).settings.get("method") for path in NEWEST} == {*METHODS, None}
    headers = "".join(np.load(path)["header"].tobytes().decode() for path in NEWEST)
    assert set(re.findall(r'"record": "(\w+)"', headers)) == set(SCHEMA) - UNRELEASED


def test_a_file_that_never_held_alternatives_does_not_claim_that_there_are_none():
    with pytest.raises(ValueError, match="no alternatives, since it was saved by a release"):
        _ = load("v1_multiview").alternatives
    assert set(load("v2_steered").alternatives) == {"keywords", "agreement", "separates"}


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("v1_multiview", "Candidate groupings are judged by their separation"),
        ("v2_multiview", "The grouping was found in"),
        ("v1_fmi", "compared by MLMI"),
        ("v2_fsmi", "compared by LSMI"),
    ],
)
def test_an_earlier_choice_is_explained_as_it_was_made(name, said):
    assert said in " ".join(load(name).summary().split())


def test_odd_curves_known_classes_and_stability_come_back():
    result = load("v1_odd_and_known")
    assert result.ids[result.outlier_score > 1].tolist() == ["c3"]
    assert re.search(r"c3 +a spike", result.summary())
    assert re.search(r"cluster +cosine +double +sine", result.summary())
    assert result.stability.shape == (3,)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_an_earlier_file_saves_again_without_loss(path, tmp_path):
    result = load(path.stem)
    result.save(tmp_path / "again.npz")
    assert_same(result, fimjax.load(tmp_path / "again.npz", functions=FUNCTIONS))


@pytest.mark.parametrize("name", ["prepared", "stretched", "automatic"])
def test_migration_gives_what_a_new_run_would_have_stored(name):
    """These pairs are one run each, saved by a release of either format."""
    old, new = load(f"v1_{name}"), load(f"v2_{name}")
    assert old.summary() == new.summary()
    assert old.findings.changed == new.findings.changed
    assert old.model.preparation == new.model.preparation


@pytest.mark.parametrize("damage", [b"<f4", b"<i8", b">f8"])
@pytest.mark.parametrize("name", ["v1_fsmi", "v2_prepared"])
def test_a_changed_type_is_found_in_every_array_of_the_model(name, damage, tmp_path):
    """The zip's own CRCs are right here, as they are when a tool has repacked the file."""
    with zipfile.ZipFile(RELEASED / f"{name}.npz") as archive:
        entries = {entry: archive.read(entry) for entry in archive.namelist()}
    content = json.loads(np.load(io.BytesIO(entries["header.npy"])).tobytes())["content"]
    model = json.dumps((content.get("fields") or content["dict"])["model"])
    arrays = [f"{entry}.npy" for entry in re.findall(r'"array": "(.*?)"', model)]
    reals = [entry for entry in arrays if b"<f8" in entries[entry][:64]]
    assert len(reals) > 12
    for entry in reals:
        with zipfile.ZipFile(tmp_path / "model.npz", "w") as archive:
            for other, data in entries.items():
                archive.writestr(other, data.replace(b"<f8", damage, other == entry))
        with pytest.raises(ValueError, match="damaged"):
            fimjax.load(tmp_path / "model.npz")
