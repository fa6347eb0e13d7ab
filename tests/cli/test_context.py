import numpy as np
import pandas as pd
import pytest

import fimjax
from fimjax._cli.context import read_context

CURVES = fimjax.read_curves(pd.DataFrame({"id": ["01", "02"], "0": [1.5, 2], "1": [2, 3.5]}))
PEOPLE = pd.DataFrame(
    {"who": ["02", "01"], "sex": ["f", "m"], "followed": pd.to_timedelta([36, None], "h")}
)


@pytest.mark.parametrize(
    "frame",
    [
        PEOPLE,
        PEOPLE.set_axis([7, 3]),
        PEOPLE.set_index("who"),
        PEOPLE.set_index("who").rename_axis(None),
        PEOPLE.set_index(["who", "sex"]),
    ],
    ids=["a column", "row numbers", "an index", "an unnamed index", "two levels"],
)
def test_a_parquet_file_of_context_is_joined_by_what_names_its_rows(tmp_path, frame):
    frame.to_parquet(tmp_path / "people.parquet")
    found = read_context(str(tmp_path / "people.parquet"), CURVES)
    assert found["sex"].to_dict() == {"02": "f", "01": "m"}
    np.testing.assert_array_equal(found["followed"], [1.5, np.nan])
    assert found.shape == (2, 2)
