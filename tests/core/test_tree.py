"""The parts of the default method, against closed forms and brute force."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import multivariate_t, norm

from fimjax._core.arrays import hashed_uniform, seeded_uniform
from fimjax._core.tree import cuts, spreads
from fimjax._core.tree.borders import features_of, fit_border, leaf_probabilities
from fimjax._core.tree.clarity import clarity
from fimjax._core.tree.embedding import count_copies, padded
from fimjax._core.tree.node import Node, main_scores
from fimjax._core.tree.splits import Split, priorities
from fimjax.metrics import ari

pytestmark = pytest.mark.usefixtures("x64")
EVEN = (np.arange(6000) + 0.5) / 6000


def whole(n, smallest=1):
    return Node.of(np.ones(n, bool), smallest)


def depth(places, sides):
    scores = ((places - places.mean()) / places.std())[None, :, None]
    found = clarity(whole(len(places)), sides[None], scores, scores, np.ones(len(places)))
    return found.depths[0, 0]


def test_the_draws_are_uniform_and_the_same_in_jax():
    ours, theirs = seeded_uniform(2**32 + 7), hashed_uniform(jnp.uint32([1, 7]), float)
    first, second = ours((20_000,)), ours((20_000,))
    np.testing.assert_array_equal(first, theirs((20_000,)))
    np.testing.assert_allclose(np.sort(first), np.linspace(0, 1, 20_000), atol=0.015)
    others = [second, np.roll(first, 1), seeded_uniform(2**32 + 8)((20_000,))]
    assert np.abs(np.corrcoef(first, others)[0, 1:]).max() < 0.03


@pytest.mark.parametrize("smallest", [1, 12])
def test_a_cut_explains_as_much_as_any_that_is_allowed(smallest):
    places = np.random.default_rng(0).lognormal(size=40)
    sides, share = cuts.cut(whole(40, smallest), places, cuts.explained)
    every = places > np.sort(places)[smallest - 1 : 40 - smallest, None]
    shares = [np.corrcoef(places, own)[0, 1] ** 2 for own in every]
    np.testing.assert_array_equal(sides, every[np.argmax(shares)])
    assert share == pytest.approx(max(shares))


def test_a_dip_finds_the_rare_group_that_k_means_misses():
    places = np.append(norm.ppf(EVEN), np.linspace(7, 8, 20))
    by_dip, by_means = (cuts.cut(whole(6020), places, c)[0] for c in (cuts.dip, cuts.explained))
    assert by_dip.sum() == 20 and by_means.sum() > 2000


def test_the_dip_of_two_gaussians_has_its_closed_form():
    places = np.append(norm.ppf(EVEN), norm.ppf(EVEN) + 12)
    expected = np.log(1 + 6**2) / 2 - np.log(2)
    assert cuts.cut(whole(12_000), places, cuts.dip)[1] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("cut", [0.5, 0.1])
def test_a_uniform_has_no_depth_at_any_cut(cut):
    assert depth(EVEN, cut < EVEN) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("gap", [0.1, 2])
def test_the_depth_is_the_log_of_the_step_across_a_gap(gap):
    sides = EVEN > 0.5
    assert depth(EVEN + gap * sides, sides) == pytest.approx(np.log(1 + 6 * gap), abs=0.01)


@pytest.mark.parametrize("cut", [0.3, 0.5, 0.9, 0.99])
def test_a_skewed_group_has_no_depth(cut):
    assert depth(np.exp(norm.ppf(EVEN)), cut < EVEN) < 0


def test_flagging_a_node_in_jax_is_taking_its_rows_in_numpy():
    rng, members = np.random.default_rng(0), np.arange(90) % 3 > 0
    points = rng.normal(size=(90, 5)) * [3, 2, 1, 1, 1]

    def split(node, rows):
        return node.among_all(cuts.two_means(node, main_scores(node.centred(rows[node.rows]))), 90)

    ours, theirs = (
        split(Node.of(members), points),
        split(Node.of(jnp.asarray(members)), jnp.asarray(points)),
    )
    assert ari(ours[members], np.asarray(theirs)[members]) == 1
    assert not theirs[~members].any()


def test_copies_are_counted():
    rows = np.repeat(np.random.default_rng(0).normal(size=(3, 6)), [1, 4, 2], axis=0)
    assert count_copies(padded(rows)[None]).tolist() == [1, 4, 4, 4, 4, 2, 2]


def test_the_mixture_recovers_two_crossing_students():
    rng, shapes = np.random.default_rng(0), [np.diag([1, 0.01, 1, 1]), np.diag([0.01, 1, 1, 1])]
    parts = [multivariate_t(shape=own, df=4, seed=rng) for own in shapes]
    points, weights = np.vstack([own.rvs(1500) for own in parts]), np.ones(3000)
    shares = spreads.memberships(spreads.fit_mixture(points, weights, seeded_uniform(0)), points)
    first, second = (own.pdf(points) for own in parts)
    assert np.count_nonzero(shares.any(axis=0)) == 2
    assert np.abs(shares - (first / (first + second))[:, None]).mean(axis=0).min() < 0.015
    assert spreads.belief(shares, points, weights, 1) == 1


def test_a_mixture_that_slices_a_skewed_group_is_not_believed():
    points, weights = np.random.default_rng(0).normal(size=(1000, 4)), np.ones(1000)
    points[:, 0] = np.exp(points[:, 0])
    shares = spreads.memberships(spreads.fit_mixture(points, weights, seeded_uniform(0)), points)
    assert np.count_nonzero(shares.any(axis=0)) > 1
    assert spreads.belief(shares, points, weights, 1) == 0


def test_fmiclust_moves_a_border_from_midway_into_the_gap():
    places = np.append(np.linspace(-10, 0, 300), np.linspace(1.5, 2, 300))
    sides, scores, none = places > 0, places[None, :, None], np.zeros((600, 1))
    midway = (places[sides].mean() + places[~sides].mean()) / 2
    weights, bias = fit_border(whole(600), sides, scores, none)
    assert np.sum((places > midway) != sides) > 40
    assert np.sum((features_of(scores, none) @ weights + bias > 0) != sides) < 5


def test_a_leafs_probability_is_the_product_along_its_path():
    a, b, c = shares = np.array([0.3, 0.8, 0.4])
    found = leaf_probabilities(np.log(shares / (1 - shares))[None], np.array([0, 1, 0]))
    np.testing.assert_allclose(found, [[(1 - a) * (1 - c), a * (1 - b), a * b, (1 - a) * c]])


def test_only_trusted_neighbours_keep_a_tight_group_on_one_side():
    groups = np.repeat([0, 1, 2], [20, 20, 12])
    node, cut_through = whole(52), (groups == 1) | (np.arange(52) >= 49)
    sides, rows = np.stack([cut_through] * 2), np.stack([np.eye(3)[groups]] * 2)
    moved = cuts.with_neighbours(node, sides, rows, np.array([0.9, 0.3]), node.inside)
    np.testing.assert_array_equal(moved, [groups == 1, cut_through])


@pytest.mark.parametrize(("squared_step", "first"), [(0.5, 0), (1.9, 0), (4, 1), (50, 1)])
def test_a_gap_goes_before_a_slice_only_if_it_is_wide_beside_a_typical_group(squared_step, first):
    """A large group of variance 1 could be sliced, and a tiny one has a very clear gap."""
    best = Split.unmade(3, np.zeros((1, 1000, 2)))._replace(
        merit=np.array([0.02, 20, -1]),
        explained=np.array([0.02, 0.001, 0]),
        scatter=np.array([[1000.0], [0], [0]]),
        steps=np.array([[2], [squared_step], [0]]),
    )
    found = priorities(best, 1000)
    assert (found.argmax(), found[2]) == (first, -1)
