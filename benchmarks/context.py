"""Whether `relate` is right on average, and how often it claims a relation that is not there.

python -m benchmarks.context [--draws 400] [--fits 40]

Most rows give `relate`'s statistics the true probabilities, so they measure those alone. The rows
marked "fitted" cluster simulated curves first.
"""

import argparse
import warnings
from collections.abc import Iterator

import numpy as np
from scipy.special import expit, softmax

import fimjax
from benchmarks import data
from fimjax._explain.context import overlap_of
from fimjax._explain.relations import CLAIMED, relations
from fimjax._explain.study import Study
from fimjax.metrics import ari

N, T = 600, np.linspace(0, 1, 24)
BUMP = np.exp(-50 * (T - 0.5) ** 2)  # in which the groups differ, under white noise
BUMP /= np.linalg.norm(BUMP)
# The distance between two groups, in standard deviations.
OVERLAPS = {"20% of labels under 80% sure": 2.53, "20% of labels wrong": 1.68}
# Units, and the curves of each.
DESIGNS = ((300, 1), (40, 1), (100, 30), (30, 30), (10, 30))


def _recovery(apart: float, fitted: bool, random: np.random.Generator) -> list[float]:
    """Return the errors of an outcome's difference of 1, corrected and not, and the coverage."""
    groups = random.integers(2, size=N)
    heights = apart * (groups - 0.5) + random.normal(size=N)
    outcome = groups + random.normal(size=N)
    probabilities = expit(apart * heights[:, None] * [-1, 1])
    if fitted:
        noise = random.normal(size=(N, len(T)))
        curves = 5 * np.sin(6 * T) + noise + np.outer(heights - noise @ BUMP, BUMP)
        result = fimjax.cluster(curves, T, n_clusters=2)
        probabilities = overlap_of(result)[:, np.argsort(result.centres @ BUMP)]
    (found,) = relations(probabilities, Study(columns={"outcome": outcome}), ["outcome"])
    labels, truth = probabilities.argmax(axis=1), np.arange(2)
    hard = outcome[labels == 1].mean() - outcome[labels == 0].mean()
    covered = (found.low[:, 0] <= truth) & (truth <= found.high[:, 0])
    return [np.diff(found.estimates[:, 0])[0] - 1, hard - 1, covered.mean()]


def _unrelated(units: np.ndarray, random: np.random.Generator) -> dict[str, np.ndarray]:
    """Return columns of units, of curves and of both, some skewed, rare or often missing."""
    count, n = units.max() + 1, len(units)
    drifting = random.normal(size=(count, n // count)).cumsum(axis=1).ravel()
    return {
        "age": random.normal(size=count)[units],
        "income": random.lognormal(0, 1.5, count)[units],
        "sex": random.choice(["f", "m"], count)[units],
        "rare": 1.0 * (random.random(count) < 0.1)[units],
        "region": random.choice(list("abcdefgh"), count)[units],
        "mood": np.where(random.random(n) < 0.3, np.nan, drifting),
        "weather": random.choice(["dry", "wet", "snow"], n, p=[0.7, 0.27, 0.03]),
    }


def _claims(count: int, each: int, k: int, random: np.random.Generator) -> list[bool]:
    """Tell whether a relation is claimed among all the columns, and for each on its own."""
    units = np.repeat(np.arange(count), each)
    leaning = random.normal(size=(count, k))[units] - np.linspace(0, 2, k)
    probabilities = softmax(3 * (leaning + 0.7 * random.normal(size=(len(units), k))), axis=1)
    study = Study(columns=_unrelated(units, random), units=units)
    found = relations(probabilities, study, list(study.columns))
    p_values = np.array([one.p_value for one in sorted(found, key=lambda one: one.column)])
    return [p_values.min() < CLAIMED, *(p_values / len(found) < CLAIMED)]


def _gait() -> Iterator[str]:
    if not (path := data.folder() / "context" / "gait_forces.csv").is_file():
        return
    curves = fimjax.read_curves(path)
    for adjust in None, "person":
        result = fimjax.cluster(curves, n_clusters=3, adjust=adjust)
        yield f"Gait, adjust={adjust}: ARI {ari(curves.labels, result.labels):.3f} with the speeds."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=400, help="with the true probabilities")
    parser.add_argument("--fits", type=int, default=40, help="of simulated curves")
    arguments, random = parser.parse_args(), np.random.default_rng(0)
    warnings.simplefilter("ignore", UserWarning)
    print("| Labels | Draws | Bias | With hard labels | Coverage |\n|---|---|---|---|---|")
    for kind, draws in ("true", arguments.draws), ("fitted", arguments.fits):
        for name, apart in OVERLAPS.items() if draws else ():
            found = [_recovery(apart, kind == "fitted", random) for _ in range(draws)]
            figures = "{:.3f} | {:.3f} | {:.1%}".format(*np.mean(found, axis=0))
            print(f"| {name}, {kind} | {draws} | {figures} |", flush=True)
    print("\n| Units | Curves of each | k | Runs with a claim | The worst column alone |")
    print("|---|---|---|---|---|")
    for count, each in DESIGNS if arguments.draws else ():
        for k in 2, 6:
            rates = np.mean([_claims(count, each, k, random) for _ in range(arguments.draws)], 0)
            print(
                f"| {count} | {each} | {k} | {rates[0]:.1%} | {rates[1:].max():.1%} |", flush=True
            )
    if arguments.fits:
        print("", *_gait(), sep="\n")


if __name__ == "__main__":
    main()
