import numpy as np
import pytest

from fimjax._core.views import words

CURVES = np.random.default_rng(0).normal(size=(7, 45)).cumsum(axis=1) / 4
pytestmark = pytest.mark.usefixtures("x64")


def windows_for(curves, relative=False):
    return words.draw_windows(curves, 12, relative, np.random.default_rng(1).random)


def counts(curves, windows):
    found = words.word_counts(words.with_differences(curves), windows)
    return np.asarray(found).reshape(len(curves), -1, 256)


@pytest.mark.parametrize("relative", [False, True])
def test_counts_are_those_of_a_plain_loop(relative):
    windows, expected = windows_for(CURVES, relative), np.zeros((7, 12, 256), int)
    for w, (taps, places, terms, levels, _) in enumerate(zip(*windows, strict=True)):
        for i, curve in enumerate(np.diff(CURVES) if w % 2 else CURVES):
            for place in range(places):
                seen = terms @ curve[taps % words.LENGTH + place]
                seen = seen / (np.linalg.norm(seen) + 1e-3) if relative else seen
                expected[i, w, (seen > levels) @ 2 ** np.arange(8)] += 1
    np.testing.assert_array_equal(counts(CURVES, windows), expected)


def test_terms_are_fourier_terms_and_windows_reach_the_end():
    windows = windows_for(CURVES)
    ends = windows.taps[:, -1] % words.LENGTH + windows.places
    np.testing.assert_array_equal(ends, [45, 44] * 6)
    for taps, terms in zip(windows.taps, windows.terms, strict=True):
        width = len(set(taps))
        frequencies = np.sum(np.abs(np.fft.rfft(terms[:, :width])) > 1e-9, axis=1)
        assert frequencies.tolist() == [1] * min(width, 8) + [0] * (8 - min(width, 8))


def test_relative_windows_ignore_level_and_size():
    windows = windows_for(CURVES, relative=True)
    np.testing.assert_array_equal(
        counts(1e7 * CURVES, windows), counts(1e8 * (CURVES + 3), windows)
    )


@pytest.mark.parametrize("relative", [False, True])
def test_rounding_flips_no_letter_of_whole_numbers(relative):
    whole = np.round(CURVES)
    moved = whole + 1e-11 * np.random.default_rng(2).normal(size=whole.shape)
    ours, theirs = (counts(x, windows_for(x, relative)) for x in (whole, moved))
    np.testing.assert_array_equal(ours, theirs)
