"""Files that releases wrote. They, and what they predicted then, are never rewritten."""

import re
from pathlib import Path

import numpy as np
import pytest

import fimjax
from fimjax._host.stored import STORED
from fimjax._methods import METHODS
from tests.pipeline.released.functions import FUNCTIONS

RELEASED = Path(__file__).parent / "released"
FILES = sorted(RELEASED.glob("v*.npz"))


def load(name):
    return fimjax.load(RELEASED / f"{name}.npz", functions=FUNCTIONS)


def predicted_then(name):
    """Return the arguments of `predict`, and the probabilities beside the outlier scores."""
    then = next(own for own in map(np.load, RELEASED.glob("predictions*.npz")) if name in own)
    new = (then[f"{name}.curves"],) if f"{name}.curves" in then else (then["curves"], then["t"])
    return new, then[name]


@pytest.mark.parametrize("name", [path.stem for path in FILES])
def test_released_files_open_whole_and_predict_as_they_did(name):
    result, (new, then) = load(name), predicted_then(name)
    now = np.column_stack([result.predict_proba(*new), result.predict_outlier_score(*new)])
    np.testing.assert_allclose(now, then, rtol=0, atol=1e-7)
    assert len(result.to_frame()) == len(result.labels)
    assert f"{len(result.labels)} curves" in result.summary()
    assert "data:image" in fimjax.report.html(result)


def test_every_method_and_every_stored_record_has_a_file():
    assert {load(path.stem).method for path in FILES} == set(METHODS)
    headers = "".join(np.load(path)["header"].tobytes().decode() for path in FILES)
    assert set(re.findall(r'"record": "(\w+)"', headers)) == set(STORED)


def test_odd_curves_known_classes_and_stability_come_back():
    result = load("v1_odd_and_known")
    assert result.ids[result.outlier_score > 1].tolist() == ["c3"]
    assert re.search(r"c3 +a spike", result.summary())
    assert re.search(r"cluster +cosine +double +sine", result.summary())
    assert result.stability.shape == (3,)
