"""The picture of each cluster's survival."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from fimjax._explain.outcome import Outcome
from fimjax._explain.survival import Survival
from fimjax._show import style


def draw_survival(ax: Axes, result: Outcome, found: Survival) -> None:
    clusters = np.flatnonzero(found.followed).tolist()
    x = np.linspace(0, max(found.curves[j].times[-1] for j in clusters), 100)
    lines = []
    for j in clusters:
        times, colour = np.append(0, found.curves[j].times), style.colour(j)
        survival, low, high = (np.append(1, own) for own in found.curves[j][1:])
        ax.step(times, survival, where="post", color=colour, ls=style.dashes(j, clusters), lw=1.8)
        if result.n_clusters <= style.BANDED:
            ax.fill_between(times, low, high, step="post", color=colour, alpha=0.15, lw=0)
        lines.append(np.interp(x, times, survival, right=np.nan))
    time, event = result.findings.study.survival
    ax.set_ylim(0, 1.02)
    ax.set_yticks(np.linspace(0, 1, 6))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.name_axes(ax, time, f"share without {event}")
    style.name_lines(ax, result, x, np.array(lines), clusters)
