from dataclasses import fields, is_dataclass

import numpy as np

from fimjax._explain.lazy import Lazy


def assert_same(one, other):
    if isinstance(one, Lazy):
        one, other = one(), other()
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
