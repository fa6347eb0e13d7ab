"""Pictures of the scores, and of how their number, the settings and k were chosen."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fimjax._explain.outcome import Outcome
from fimjax._methods.base import Explanation, Table
from fimjax._model.quantiles import some_of
from fimjax._show import axes, chart

POINTS = 3000  # about the most in a scatter


def _variance_shares(result: Outcome) -> np.ndarray:
    values = result.model.score_map.eigenvalues
    return values / values.sum()


def _zoom(ax: Axes, usual: np.ndarray, odd: np.ndarray) -> int:
    """Keep unusual curves from squeezing the rest into a dot. Return how many are cut off."""
    if len(usual) < 2 or not np.ptp(usual, axis=0).all():
        return 0
    middle, width = (usual.min(axis=0) + usual.max(axis=0)) / 2, np.ptp(usual, axis=0)
    near = np.all(np.abs(odd - middle) < width, axis=1)
    if not near.all():
        kept = np.concatenate([usual, odd[near]])
        low, high, margin = kept.min(axis=0), kept.max(axis=0), 0.06 * np.ptp(kept, axis=0)
        ax.set(**dict(zip(("xlim", "ylim"), np.c_[low - margin, high + margin], strict=False)))
    return int(np.sum(~near))


def _scatter(ax: Axes, points: list[np.ndarray], named: bool) -> tuple[list[Any], list[str]]:
    """Draw each cluster's points (2, n). Return a legend's entries, unless numbers name them."""
    size, alpha = (20, 0.75) if sum(own.shape[1] for own in points) <= 500 else (7, 0.55)
    keys = []
    for j, (x, y) in enumerate(points):
        colour, _, marker = chart.look_of(j)
        ax.scatter(x, y, color=colour, marker=marker, s=size, alpha=alpha, lw=0)
        if named and len(points) <= chart.FEW:
            keys.append(chart.Key(f"cluster {j}", j, chart.Dots))
        elif named and len(x):
            axes.tag(ax, np.median(x), float(np.median(y)), str(j), colour)
    return list(map(axes.handle_of, keys)), [key.text for key in keys]


def draw_scores(ax: Axes, result: Outcome, pair: tuple[int, ...]) -> None:
    """Scatter two scores, or one score against the cluster."""
    n, k, scores = len(result.labels), result.n_clusters, result.scores[:, pair]
    odd = result.outlier_score > 1

    def places(rows: np.ndarray) -> np.ndarray:
        if len(pair) == 2:
            return scores[rows].T
        jitter = 0.6 * (rows * 0.618_034 % 1 - 0.5)
        return np.array([scores[rows, 0], result.labels[rows] + jitter])

    groups = (result.labels == j for j in range(k))
    rows = [some_of(own, max(30, POINTS * int(own.sum()) // n)) for own in groups]
    handles, names = _scatter(ax, list(map(places, rows)), k > 1 and len(pair) == 2)
    if odd.any():
        x, y = places(some_of(odd, 100))
        handles.append(ax.scatter(x, y, s=60, facecolors="none", edgecolors="black", lw=0.7))
        beyond = _zoom(ax, scores[~odd], scores[odd])
        names.append(f"unusual ({beyond:,} out of view)" if beyond else "unusual")
    titles = [f"score {j + 1} ({_variance_shares(result)[j]:.0%} of the variance)" for j in pair]
    axes.name_axes(ax, titles[0], (*titles, "cluster")[1])
    if len(pair) == 1:
        ax.set_yticks(range(0, k, -(-k // 12)))
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.legend(ax, handles, names, 0.8)


def draw_scree(ax: Axes, result: Outcome) -> None:
    shares, q = _variance_shares(result), result.n_components
    shares = shares[: max(10, q + 5)]
    shares = shares[shares > 1e-12]
    number = np.arange(1, len(shares) + 1)
    ax.plot(number, shares, color=chart.GREY, lw=1)
    kept = ax.plot(number[:q], shares[:q], "o", color=chart.INK, ms=5)
    rest = ax.plot(number[q:], shares[q:], "o", color=chart.GREY, mfc="white", ms=5)
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%")
    if shares[-1] > shares[0] / 30:
        ax.set_yscale("linear")
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.name_axes(ax, "principal component", "share of the variance")
    if len(shares) > q:
        axes.legend(ax, kept + rest, [f"kept ({q})", "not kept"])
    else:
        axes.legend(ax, kept, [f"kept ({q})"])


def _ring(ax: Axes, x: np.ndarray, y: np.ndarray) -> object:
    return ax.plot(x, y, "o", ms=12, mfc="none", mec=chart.COLOURS[5], mew=2)[0]


def draw_criterion(ax: Axes, result: Outcome, over_k: bool) -> None:
    """Draw the criterion of each k, or else of each candidate, over its table's first column."""
    if over_k:
        table, labels = result.k_table, Explanation([], setting="number of clusters k")
    else:
        table, labels = result.candidates, result.findings.explanation
    if next(iter(table.values())).dtype.kind in "UO":
        _draw_by_name(ax, table, labels)
    else:
        against_one = over_k and result.findings.number.rival is not None and table["k"][0] == 1
        _draw_by_number(ax, table, labels, against_one)


def _row_names(table: Table, start: int) -> list[str]:
    """Name each row by its columns from `start` up to the criterion."""
    columns = list(table)[start : list(table).index("criterion")]

    def text(name: str, value: Any) -> str:
        return value if isinstance(value, str) else f"{name} {value:.3g}"

    rows = range(len(table["criterion"]))
    return [", ".join(text(name, table[name][i]) for name in columns) for i in rows]


def _draw_by_name(ax: Axes, table: Table, labels: Explanation) -> None:
    y, chosen, names = table["criterion"], table["chosen"], _row_names(table, 0)
    rows = np.arange(len(y))
    ax.plot(y, rows, "o", color=chart.INK, ms=5)
    for tick in ax.set_yticks(rows, [chart.short(name, 28) for name in names], size="small"):
        axes.literal(tick.label1)
    ax.set(ylim=(len(y) - 0.3, -0.7), xmargin=0.1)
    ax.grid(axis="y", lw=0.4)
    axes.name_axes(ax, labels.criterion, "")
    _ring(ax, y[chosen], rows[chosen])
    for row in rows[chosen]:
        ax.get_yticklabels()[row].set(color=chart.COLOURS[5], weight="bold")
    if labels.beside:
        right = ax.secondary_yaxis("right")
        right.set_yticks(rows, [f"{a:.2f}" for a in table[labels.beside]], size="small")
        right.set_ylabel(labels.beside)


def _draw_by_number(ax: Axes, table: Table, labels: Explanation, against_one: bool) -> None:
    setting, x = next(iter(table.items()))
    y, chosen, kinds = table["criterion"], table["chosen"], np.array(_row_names(table, 1))
    handles, names = [], []
    for j, kind in enumerate(dict.fromkeys(kinds)):
        rows = np.flatnonzero(kinds == kind)
        rows = rows[np.argsort(x[rows])]
        marker, dashes = chart.look_of(j).marker, chart.DASHES[j % len(chart.DASHES)]
        line = ax.plot(x[rows], y[rows], color=chart.INK, marker=marker, ms=4, lw=1, ls=dashes)
        if len(set(kinds)) > 1:
            handles += line
            names.append(str(kind))
    if "clusters" in table and (short := table["clusters"] < table["clusters"].max()).any():
        handles += ax.plot(x[short], y[short], "x", color=chart.GREY, ms=9)
        names.append("fewer clusters")
    if against_one:
        handles.append(ax.axhline(y[0], color=chart.GREY, ls=":", lw=1.2))
        names.append("one group")
    if x.dtype.kind in "iu":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    elif x.min() > 0:
        ax.set_xscale("log")
    ax.set_ymargin(0.1)
    axes.name_axes(ax, labels.setting or setting, labels.criterion)
    axes.legend(ax, [*handles, _ring(ax, x[chosen], y[chosen])], [*names, "chosen"])
