"""The statistics of `relate` and `mix`, on given probabilities."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from fimjax._explain.mix import mix_of
from fimjax._explain.relations import information_share, relations
from fimjax._explain.study import Study
from fimjax._explain.survival import survival_of

LABELS = np.arange(120) % 2
SURE = np.eye(2)[LABELS]
NOISE = np.random.default_rng(0).normal(size=120)


def related(column, probabilities=SURE, **parts):
    columns = {"x": column} | parts.pop("columns", {})
    return relations(probabilities, Study(columns=columns, **parts), ["x"])[0]


def test_on_sure_labels_means_have_students_interval_and_the_effect_is_the_correlation():
    column = LABELS + NOISE
    found = related(column)
    for j in range(2):
        expected = stats.ttest_1samp(column[j == LABELS], 0).confidence_interval()
        np.testing.assert_allclose([found.low[j, 0], found.high[j, 0]], expected)
    assert found.effect == pytest.approx(np.corrcoef(LABELS, column)[0, 1])


def test_on_sure_labels_shares_are_counted_and_the_effect_is_cramers():
    column = np.array(["a", "b", "c"])[np.digitize(LABELS + NOISE, [0, 1])]
    counts = stats.contingency.crosstab(LABELS, column).count
    found = related(column)
    np.testing.assert_allclose(found.estimates, counts / 60)
    assert found.effect == pytest.approx(stats.contingency.association(counts))
    wilson = stats.binomtest(counts[0, 0], 60).proportion_ci(method="wilson")
    np.testing.assert_allclose([found.low[0, 0], found.high[0, 0]], wilson, atol=0.01)


def test_dates_are_related_by_their_years():
    dates = np.array(["2023-05-01", "2024-01-01"], "datetime64[D]")[LABELS]
    dates[0] = "NaT"
    found = related(dates)
    assert (found.levels, found.missing) == (("2023", "2024"), 1)


def test_uncertain_labels_do_not_dilute_a_difference():
    random = np.random.default_rng(0)
    groups = random.integers(2, size=20_000)
    heights = 1.7 * (groups - 0.5) + random.normal(size=len(groups))
    outcome = groups + 0.5 * random.normal(size=len(groups))
    assert outcome[heights > 0].mean() - outcome[heights < 0].mean() < 0.65
    found = related(outcome, expit(1.7 * heights[:, None] * [-1, 1]))
    np.testing.assert_allclose(found.estimates[:, 0], [0, 1], atol=0.03)


@pytest.mark.parametrize(
    ("sureness", "column"),
    [(0.6, 0.1 * LABELS + NOISE), (0.8, LABELS + 0.3 * NOISE), (0.8, 1.0 * (LABELS + NOISE > 0.5))],
    ids=["labels near chance", "more than all of a column explained", "a correction that holds"],
)
def test_a_correction_that_cannot_be_trusted_gives_way_to_the_members(sureness, column):
    found = related(column, np.where(SURE, sureness, 1 - sureness))
    members = [column[j == LABELS].mean() for j in range(2)]
    assert found.corrected == (len(found.levels) == 2)
    assert np.allclose(found.estimates[:, -1], members) != found.corrected


def test_a_share_that_is_corrected_past_one_keeps_its_uncertainty():
    column = np.where((LABELS == 1) & (np.arange(120) < 40), "b", "a")
    found = related(column, np.where(SURE, 0.8, 0.2))
    assert (found.corrected, found.estimates[0, 0]) == (True, 1)
    assert found.low[0, 0] < 0.9 < related(column).low[0, 0]


def test_repeating_each_units_curve_adds_no_evidence():
    column, rows = 0.3 * LABELS + NOISE, np.repeat(np.arange(120), 30)
    once, repeated = related(column), related(column[rows], SURE[rows], units=rows)
    assert repeated.p_value == pytest.approx(once.p_value)
    np.testing.assert_allclose(repeated.low, once.low)
    assert related(column[rows], SURE[rows]).p_value < 1e-6 * once.p_value


def test_what_is_fixed_within_few_series_is_tested_by_series():
    series = np.array(["a", "b"])[LABELS]
    parts = {"columns": {"home": series}, "series": "home", "units": np.arange(120) // 4}
    assert related(1.0 * LABELS, **parts).p_value > 0.2
    assert related(LABELS + 0.1 * NOISE, **parts).p_value < 1e-6


def test_unrelated_columns_are_seldom_claimed_even_with_a_tiny_cluster_and_a_rare_level():
    random, claims = np.random.default_rng(0), 0
    probabilities = np.eye(3)[np.append(LABELS[:-2], [2, 2])]
    for _ in range(100):
        rare = random.choice(["a", "b", "c"], 120, p=[0.9, 0.08, 0.02])
        study = Study(columns={"rare": rare, "skewed": random.lognormal(0, 2, 120)})
        claims += relations(probabilities, study, ["rare", "skewed"])[0].p_value < 0.05
    assert claims <= 7


def test_p_values_are_adjusted_for_the_columns_and_the_strongest_comes_first():
    columns = {"none": NOISE[::-1], "weak": 0.5 * LABELS + NOISE, "strong": 3 * LABELS + NOISE}
    found = relations(SURE, Study(columns=columns), list(columns))
    assert [one.column for one in found] == ["strong", "weak", "none"]
    assert found[1].p_value == pytest.approx(3 * related(columns["weak"]).p_value)


def test_missing_values_are_counted_and_a_cluster_with_none_has_no_estimate():
    found = related(np.where(LABELS == 1, np.nan, NOISE))
    assert (found.missing, found.p_value) == (60, 1)
    np.testing.assert_allclose(found.estimates[:, 0], [NOISE[::2].mean(), np.nan])


def test_weights_count_in_estimates_but_their_scale_is_no_evidence():
    weights, column = 1.0 + np.arange(120) % 3, 0.4 * LABELS + NOISE
    small, large = (related(column, columns={"w": x * weights}, weights="w") for x in (1, 1000))
    assert small.estimates[0, 0] == pytest.approx(np.average(column[::2], weights=weights[::2]))
    assert large.p_value == pytest.approx(small.p_value)


def test_only_a_column_that_tells_the_labels_is_said_to_repeat_them():
    assert information_share(LABELS, np.array(["a", "b"])[LABELS]) > 0.95
    assert information_share(LABELS, 10 * LABELS + NOISE) > 0.85
    assert information_share(LABELS, np.arange(120).astype(str)) == 0


TIME = np.round(np.random.default_rng(1).exponential(5 + 5 * LABELS))
EVENT = 1.0 * (NOISE < 0.5)


def survival(rows=slice(None), labels=LABELS, ends=None, landmark=None, **parts):
    columns = {"time": TIME[rows], "event": EVENT[rows]} | parts.pop("columns", {})
    study = Study(columns=columns, survival=("time", "event"), **parts)
    return survival_of(labels[rows], labels.max() + 1, study, ends, landmark)


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_survival_equals_scipys():
    found = survival()
    samples = [stats.CensoredData.right_censored(TIME[j::2], EVENT[j::2] == 0) for j in range(2)]
    assert found.p_value == pytest.approx(stats.logrank(*samples).pvalue)
    for own, sample in zip(found.curves, samples, strict=True):
        expected = stats.ecdf(sample).sf
        interval = expected.confidence_interval()
        np.testing.assert_allclose(own.times, expected.quantiles)
        np.testing.assert_allclose(own.survival, expected.probabilities, atol=1e-12)
        np.testing.assert_allclose(own.low, interval.low.probabilities, atol=1e-12)
        np.testing.assert_allclose(own.high, interval.high.probabilities, atol=1e-12)


def test_a_unit_has_one_outcome_however_many_curves():
    rows = np.repeat(np.arange(120), 5)
    assert survival(rows, units=rows).p_value == pytest.approx(survival().p_value)


def test_weighted_survival_is_that_of_repeated_rows():
    counts = 1 + np.arange(120) % 3
    weighted = survival(columns={"w": 1.0 * counts}, weights="w")
    repeated = survival(np.repeat(np.arange(120), counts))
    np.testing.assert_allclose(weighted.curves[1].survival, repeated.curves[1].survival, atol=1e-12)
    assert repeated.p_value < weighted.p_value < 0.05


def test_curves_that_end_with_the_event_leak_it_unless_there_is_a_landmark():
    assert "landmark" in survival(ends=TIME).leak
    assert survival(ends=NOISE[::-1]).leak is None
    found = survival(ends=np.minimum(TIME, 3), landmark=3)
    assert (found.leak, found.followed.sum()) == (None, np.sum(TIME >= 3))


@pytest.mark.parametrize("kinds", [1, 2, 3])
def test_units_are_grouped_by_their_mix(kinds):
    random, units = np.random.default_rng(0), np.repeat(np.arange(24), 40)
    labels = np.where(random.random(960) < 0.7, units % kinds, random.integers(3, size=960))
    found = mix_of(labels, 3, Study(columns={"home": 1.0 * units}, mix="home"))
    np.testing.assert_array_equal(found.groups, np.arange(24) % kinds)
    np.testing.assert_allclose(found.shares[5], np.bincount(labels[units == 5], minlength=3) / 40)
