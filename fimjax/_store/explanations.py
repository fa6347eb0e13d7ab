"""The words for `chosen` and `candidates` in files of formats 1 and 2, which did not hold them."""

from typing import Any

from fimjax._data.text import listed
from fimjax._methods.base import Explanation, Table, by_information

_HOW = {
    "known labels": "from the known labels",
    "joined graphs": "by linking each curve to those most like it",
    "Gaussian mixture": "by a Gaussian mixture",
}
_FLAT = {"fmi": ("MLMI", "penalty λ"), "fsmi": ("LSMI", "neighbours v")}


def _of_multiview(chosen: dict[str, Any], candidates: Table) -> Explanation:
    parts, text = [f"{name} {share:.0%}" for name, share in chosen["views"].items()], []
    if len(parts) > 1:
        text.append(f"The weight of each view of the curves: {listed(parts, 12)}.")
    place = chosen["found_in"]
    place = "all the views together" if place == "all" else f"the {place}"
    how = _HOW.get(chosen["found_by"], f"by {chosen['found_by']}")
    text.append(f"The grouping was found in {place}, {how}.")
    if candidates and "criterion" not in chosen:
        text.append(
            "Candidate groupings are judged by their separation, and by their agreement with each "
            "curve's neighbours in every view. Of the well separated ones, that with most "
            "agreement wins, unless it would lose a cluster or another has clear gaps."
        )
    elif len(candidates.get("view", ())) > 1:
        text.append(
            "The grouping from all views together is used, unless k-means leaves clearly wider "
            "gaps. A gap is the distance between two clusters, over the sum of their standard "
            "deviations."
        )
    return Explanation(tuple(text), chosen.get("criterion", "separation"), beside="agreement")


def as_it_was(method: str, chosen: dict[str, Any], candidates: Table) -> Explanation:
    if not (chosen or candidates):
        return Explanation(())
    if method not in _FLAT:
        return _of_multiview(chosen, candidates)
    criterion, setting = _FLAT[method]
    return by_information(chosen, candidates, chosen.get("criterion", criterion), setting)
