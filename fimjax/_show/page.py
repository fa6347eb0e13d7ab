"""The report, and the summary in a notebook. Jinja escapes every value."""

import base64
import gzip
import hashlib
import json
from functools import cache
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from fimjax._data.atomic import replacing
from fimjax._data.text import cell, percent, printable
from fimjax._explain import block_summary, portraits, summary, words
from fimjax._explain.outcome import AnyOutcome, BlockOutcome, Outcome
from fimjax._explain.sections import text_table
from fimjax._show import gallery, svg
from fimjax._show.explorer import Explorer
from fimjax._show.levels import FOLLOWING, Level, held_levels, levels_of

_WEB = Path(__file__).parent / "web"
_BOKEH = "bokeh.min.js", "bokeh-api.min.js"
_SCRIPTS = "data", "picture", "curves", "map", "calendar", "members", "labels", "main"


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_WEB),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.globals.update(drawing=svg.drawing, cell=cell, percent=percent)
    return environment


def _render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values)


@cache
def _script() -> tuple[Markup, str]:
    """Return Bokeh's script followed by ours, and the digest by which the page allows it.

    The files are found without importing Bokeh, which is slow.
    """
    bokeh = Path(str(metadata.distribution("bokeh").locate_file("bokeh/server/static/js")))
    files = [bokeh / name for name in _BOKEH] + [_WEB / f"{name}.js" for name in _SCRIPTS]
    text = ";\n".join(file.read_text("utf-8") for file in files)
    return Markup(text), base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def notebook_html(result: AnyOutcome) -> str:
    if isinstance(result, BlockOutcome):
        title, sections = block_summary.headline(result), block_summary.sections(result)
        return _render("notebook.html", headline=title, method="biclustering", sections=sections)
    title, sections = summary.headline(result), summary.sections(result)
    return _render("notebook.html", headline=title, method=result.method, sections=sections)


def _call(result: AnyOutcome) -> list[str]:
    """Return the lines of Python that repeat the run."""
    if isinstance(result, BlockOutcome):
        function, names = "bicluster", [n for n, own in result.settings.items() if own is not None]
    else:
        function, names = "cluster", ["n_clusters", "method", "seed", *result.findings.changed]
    keywords = [f"{name}={result.settings[name]!r}" for name in dict.fromkeys(names)]
    if result.settings.get("context"):
        keywords.append("context=context")
    call = f"result = fimjax.{function}({', '.join(['curves', *keywords])})"
    reader = [f"{name}={value!r}" for name, value in result.model.reader.items()]
    if not reader:
        return [call]
    return [f"curves = fimjax.read_curves({', '.join(['path', *reader])})", call]


def _run(result: AnyOutcome, command: str | None) -> dict[str, Any]:
    """Return what the page needs to say how to repeat the run."""
    settings = {name: value for name, value in result.settings.items() if value is not None}
    settings.pop("known", None)  # the call has them
    return {
        "command": command,
        "call": _call(result),
        "settings": ", ".join(f"{name} = {value}" for name, value in settings.items()),
        "versions": ", ".join(f"{name} {number}" for name, number in result.versions.items()),
    }


def _blocks_html(result: BlockOutcome, command: str | None) -> str:
    from fimjax._show import block_gallery

    return _render(
        "bicluster.html",
        headline=block_summary.headline(result),
        sections=block_summary.sections(result),
        cells=block_gallery.cell_map(result),
        means=block_gallery.block_means(result),
        groups=block_gallery.group_row(result),
        blocks_in_all=result.centres.shape[:2],
        **_run(result, command),
    )


def _level_html(level: Level) -> dict[str, str]:
    """Return the parts of the page that change with the level, by the ids of their elements."""
    result, sections = level.result, {section.key: section for section in level.sections}
    answer = _render(
        "answer.html",
        level=level,
        trust=portraits.trust(result),
        overview=gallery.overview(result),
        charts=[gallery.of_cluster(result, j) for j in range(result.n_clusters)],
        groups=sections.pop("groups"),
        warnings=sections.pop("warnings", None),
    )
    shown = [(sections[key], gallery.row_of(result, key)) for key in FOLLOWING if key in sections]
    return {"answer": answer, "findings": _render("sections.html", shown=shown, looks=level.looks)}


def _packed(data: dict[str, Any]) -> Markup:
    """No text of the user's can end the element that holds this."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).encode()
    return Markup(base64.b64encode(gzip.compress(text, 5, mtime=0)).decode())


def _clusters_html(result: Outcome, command: str | None) -> str:
    held, branches = held_levels(result), result.findings.branches
    explorer, levels = Explorer(result, held), []
    for level in levels_of(result, held):
        html = _level_html(level)
        levels.append(explorer.of_level(level) | {"headline": summary.headline(level.result)})
        if level.result is result:
            own, own_html = level, html
        else:
            levels[-1]["html"] = html
    of_the_fit = [one for one in own.sections if one.key not in FOLLOWING]
    script, digest = _script()
    return _render(
        "report.html",
        headline=summary.headline(result),
        method=result.method,
        noun=words.noun(result),
        k=own.k,
        held=held,
        tree=branches.tree if branches else None,
        parts={name: Markup(html) for name, html in own_html.items()},
        explorer=explorer,
        shown=[(one, gallery.row_of(result, one.key)) for one in of_the_fit],
        sections=sorted(own.sections, key=lambda one: (*FOLLOWING, one.key).index(one.key)),
        looks=own.looks,
        candidates=text_table(result.candidates),
        data=_packed(explorer.of_curves() | {"k": own.k, "levels": levels}),
        script=script,
        digest=digest,
        **_run(result, command),
    )


def report_html(result: AnyOutcome, command: str | None = None) -> str:
    """Return the page. `command` is the command line that gave the result, if one did."""
    if isinstance(result, BlockOutcome):
        return _blocks_html(result, command)
    return _clusters_html(result, command)


def write_report(result: AnyOutcome, path: str | PathLike[str], command: str | None = None) -> None:
    with replacing(path) as stream:
        stream.write(report_html(result, command).encode())
