"""The stages of a biclustering: cut, score the cells, choose k and l, fit, and label."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fimjax._core.blocks import blocks_of, cells_of, information
from fimjax._data.curves import Curves
from fimjax._data.cut import Cut, fit_cut
from fimjax._data.text import counted, listed
from fimjax._explain import block_columns as column_words
from fimjax._explain.block_findings import block_findings
from fimjax._explain.centres import CentreSums, cluster_order
from fimjax._host.progress import stage
from fimjax._host.shards import Shards
from fimjax._methods.base import Table
from fimjax._methods.blocks import choose, fit
from fimjax._model.blocks import BlockModel, CellTable, cell_table
from fimjax._model.intake import traits_of
from fimjax._model.model import renumbered
from fimjax._model.wild import fit_wild_cells, wild_cautions
from fimjax._run import account
from fimjax._run.block_result import BlockResult
from fimjax._run.number import is_count
from fimjax._run.request import as_builtin, check_shared
from fimjax._run.sample import draw_sample
from fimjax._run.scoring import prepare
from fimjax._scores.fit import Truncation, check_sizes, fit_basis, truncated
from fimjax._scores.score_map import ScoreMap

_BASIS_CELLS = 10_000
_SHARE, _MOST_SCORES = 0.95, 32
_UNEVEN = 10  # the ratio of channels' spreads that is worth a warning
_ALONE = Shards(False)


@dataclass(frozen=True, kw_only=True)
class BlockRequest:
    n_clusters: Any
    n_blocks: Any
    width: Any
    seed: int
    gaps: str
    n_components: float | None
    sample_size: int
    preparation: dict[str, Any]

    def __post_init__(self) -> None:
        check_shared(self.seed, self.sample_size, self.gaps)
        Truncation(n_components=self.n_components)
        for name, own in ("n_clusters", self.n_clusters), ("n_blocks", self.n_blocks):
            if not (is_count(own) or (isinstance(own, str) and own == "auto")):
                raise ValueError(f"{name} is {own!r}, but it must be 'auto' or a count from 1.")

    def counts(self, n: int, p: int) -> list[int | None]:
        """Return k and l, or None for one that is to be chosen."""
        sides = (
            ("n_clusters", self.n_clusters, n, "curve"),
            ("n_blocks", self.n_blocks, p, "column"),
        )
        for name, own, most, noun in sides:
            if is_count(own) and own > most:
                remedy = ", or give a smaller width" if noun == "column" and self.width else ""
                raise ValueError(
                    f"{name} is {own}, but there are only {counted(most, noun)} to group. Ask for "
                    f"at most {most}{remedy}."
                )
        return [int(own) if is_count(own) else None for _, own, _, _ in sides]

    def settings(self) -> dict[str, Any]:
        found = {**vars(self), **self.preparation}
        return {name: as_builtin(own) for name, own in found.items() if name != "preparation"}


def _basis(cells: Curves, request: BlockRequest) -> ScoreMap:
    some = draw_sample(cells, _BASIS_CELLS, request.seed, _ALONE)[0]
    truncation = Truncation(n_components=request.n_components or _SHARE)
    basis = fit_basis(some, request.gaps, truncation)
    if request.n_components is None and truncation.choose(basis, len(some)) > _MOST_SCORES:
        truncation = Truncation(n_components=_MOST_SCORES)
    return truncated(basis, truncation, len(some), some)


def _fit(
    table: CellTable, used: np.ndarray, request: BlockRequest
) -> tuple[dict[str, Any], float, Table]:
    """Return the learned fields of the model, the information, and the table of criteria."""
    cells = cells_of(table.scores[:, used], table.weights[:, used])
    given = request.counts(len(table.scores), int(used.sum()))
    k, n_blocks, criteria = *given, [np.zeros(0)] * 2
    if k is None or n_blocks is None:
        stage("Choosing the numbers of groups")
        choices = choose(cells, k, n_blocks, request.seed)
        k, n_blocks = (choice.members.shape[1] for choice in choices)
        criteria = [choice.criteria for choice in choices]
    stage("Fitting the blocks")
    rows, own, _, _ = fit(cells, k, n_blocks, request.seed)
    own = renumbered(own, np.array(list(dict.fromkeys(own.argmax(axis=1)))))
    blocks = blocks_of(cells, cells.rows.totals(own), rows)
    columns = np.zeros((len(used), own.shape[1]))
    columns[used] = own
    fields = {
        "columns": columns,
        "means": cells.mean + cells.unit * blocks.means,
        "within": cells.unit**2 * blocks.within,
        "shares": blocks.shares,
    }
    tried = {
        "side": np.repeat(["rows", "columns"], list(map(len, criteria))),
        "groups": np.concatenate([np.arange(len(own)) + 1 for own in criteria]),
        "criterion": np.concatenate(criteria),
    }
    return fields, float(information(cells, blocks)), tried if len(tried["side"]) else {}


def _label(data: Curves, sample: CellTable, model: BlockModel) -> tuple[BlockModel, Any, Any, Any]:
    """Return the model in its clusters' order, probabilities, block means and wild curves' ids."""
    k, (p, n_blocks) = len(model.shares), model.columns.shape
    sums, parts, wild = CentreSums(model.score_map, sample.cells), [], []
    for table in model.tables(data) if len(data) > len(sample.scores) else [sample]:
        parts.append(model.probabilities(table))
        wild.append(table.wild)
        row, column = np.divmod(table.cells.ids, p)
        block = parts[-1].argmax(axis=1)[row] * n_blocks + model.groups[column]
        block[model.groups[column] < 0] = k * n_blocks
        sums.add(table.cells, table.scored, block, k * n_blocks + 1)
    shares = np.concatenate(parts)
    order = cluster_order(shares.argmax(axis=1), k, False, _ALONE)
    with np.errstate(invalid="ignore"):
        centres, _ = sums.finish(np.arange(k * n_blocks), _ALONE)
    model = replace(model, means=model.means[:, order], shares=model.shares[order])
    centres = centres.reshape(k, n_blocks, *centres.shape[1:])[order]
    return model, renumbered(shares, order), centres, np.concatenate(wild)


def _column_labels(model: BlockModel, table: CellTable, centres: np.ndarray) -> np.ndarray:
    """A column that played no part joins the group nearest to the values that it has."""
    source, p = model.score_map, model.cut.count
    labels = model.groups
    clusters = model.probabilities(table).argmax(axis=1)
    for j in np.flatnonzero((labels < 0) & table.weights.any(axis=0)):
        own = np.flatnonzero(table.cells.ids % p == j)
        cells, means = table.cells.take(own), centres[clusters[table.cells.ids[own] // p]]
        misses = (source.in_units(table.scored.curves[own])[:, None] - means) / source.scale
        misses = np.where(source.supported(cells)[:, None], misses, np.nan)
        labels[j] = np.nanargmin(np.nanmean(misses**2, axis=(0, 2, 3)))
    return labels


def _cautions(request: BlockRequest, model: BlockModel, prepared: Curves) -> list[str]:
    found, (n_blocks, k, _) = [], model.means.shape
    for wanted, filled, noun in (
        (request.n_clusters, k, "row"),
        (request.n_blocks, n_blocks, "column"),
    ):
        if is_count(wanted) and filled < wanted:
            found.append(
                f"Only {filled} of the {wanted} groups of {noun}s have members, as no further "
                "group adds information. Ask for fewer, or for 'auto'."
            )
    if not model.cut.width:
        values = prepared.values.reshape(-1, prepared.n_channels)
        spreads = np.nanstd(values[:, ~np.isnan(values).all(axis=0)], axis=0)
        if spreads.max() > _UNEVEN * spreads[spreads > 0].min(initial=np.inf):
            found.append(
                "The channels are compared in their own units, but their spreads differ by over "
                f"{_UNEVEN} times. If their units differ, give normalise='zscore'."
            )
    return found


def _notes(
    cut: Cut, names: tuple[str, ...], shares: np.ndarray, table: CellTable, n: int
) -> list[str]:
    found, noun, seen = [], "period" if cut.width else "channel", table.weights.any(axis=0)
    for j in np.flatnonzero((shares < 1) & seen):
        use = "The rest is a gap." if shares[j] >= 0.5 else "It was placed after the others."
        found.append(f"The curves cover only {shares[j]:.0%} of the period {names[j]}. {use}")
    if empty := [names[j] for j in np.flatnonzero(~seen)]:
        found.append(f"With no values, and so in no group: the {noun}(s) {listed(empty)}.")
    if missing := np.sum(table.weights[:, seen] == 0):
        share = missing / table.weights[:, seen].size
        found.append(f"{share:.1%} of the cells have no values, and play no part.")
    if (gaps := account.gap_handling(table.cells, table.scored.source)) != "none":
        how = "PACE" if gaps == "pace" else "interpolation"
        found.append(
            f"Cells were completed by {how}. Each counts by the share of it that was seen."
        )
    if n > len(table.scores):
        found.append(
            f"The blocks were fitted on a random {len(table.scores):,} of the {n:,} curves."
        )
    return found


def run_bicluster(request: BlockRequest, data: Curves) -> BlockResult:
    sample, rows, n = draw_sample(data, request.sample_size, request.seed, _ALONE)
    if n < 2:
        raise ValueError(f"There is {n} curve, and biclustering needs at least 2. Each row is one.")
    preparation, (placed, prepared), _ = prepare(
        sample, request.preparation, request.gaps, request.seed
    )
    cut = fit_cut(placed, request.width)
    request.counts(len(sample), cut.count)
    wild_cells = fit_wild_cells(prepared, cut)
    prepared, wild = wild_cells.removed(prepared, cut)
    check_sizes(prepared)  # here, to name curves and not cells
    stage("Finding the principal components")
    cells, (spans, shares) = cut.cells(prepared), column_words.spans(cut, placed.t)
    # A period that is mostly beyond the curves' ends would be grouped by what fills its gap.
    used = (shares >= 0.5) & (np.bincount(cells.ids % cut.count, minlength=cut.count) > 0)
    if used.sum() < 2:
        raise ValueError(
            "Only one column has enough values to be grouped. "
            f"{'Give a smaller width' if cut.width else 'Give more channels'}, or use cluster."
        )
    basis = _basis(cells, request)
    table = cell_table(cells, len(sample), cut.count, basis, wild)
    learned, nats, tried = _fit(table, used, request)
    model = BlockModel(
        preparation=preparation,
        score_map=basis,
        cut=cut,
        wild=wild_cells,
        **learned,
        **traits_of(data, sample, np.zeros(0) if data.timed else np.unique(sample.t)),
    )
    model, probabilities, centres, wild = _label(data, table, model)
    labels, column_labels = probabilities.argmax(axis=1), _column_labels(model, table, centres)
    names = column_words.names(model, spans)
    single = centres.shape[-1] == 1 and not (cut.width and data.channel_axis)
    t, time_name = column_words.cell_times(model, placed.time_name)
    return BlockResult(
        row_labels=labels,
        column_labels=column_labels,
        probabilities=probabilities,
        ids=np.array(data.ids),
        columns=names,
        t=t,
        time_name=time_name,
        centres=centres[..., 0] if single else centres,
        information=nats,
        k_table=tried,
        notes=(
            *data.notes,
            *(note for step in preparation.steps for note in step.notes()),
            *_notes(cut, names, shares, table, n),
        ),
        warnings=(
            *data.warnings,
            *preparation.cautions(data),
            *wild_cautions(wild),
            *_cautions(request, model, prepared),
        ),
        left_out=data.left_out,
        settings=request.settings(),
        versions=account.versions(),
        model=model,
        findings=block_findings(model, table, labels, rows, column_labels, centres, spans),
    )
