"""The summary as HTML, for the notebook and the report. Jinja escapes every value."""

from functools import cache
from os import PathLike
from typing import Any

import jinja2

from fimjax._data.atomic import replacing
from fimjax._data.text import printable
from fimjax._explain import block_summary, summary
from fimjax._explain.blocks import grid_of
from fimjax._explain.outcome import AnyOutcome, BlockOutcome


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("fimjax._show", "."), autoescape=True, trim_blocks=True,
        lstrip_blocks=True, undefined=jinja2.StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )  # fmt: skip


def _render(template: str, result: AnyOutcome, advice: bool, **more: Any) -> str:
    if isinstance(result, BlockOutcome):
        title, sections = block_summary.headline(result), block_summary.sections(result)
    else:
        title, sections = summary.headline(result), summary.sections(result, advice)
    method = "biclustering" if isinstance(result, BlockOutcome) else result.method
    page = _templates().get_template(template)
    return page.render(headline=title, method=method, sections=sections, **more)


def notebook_html(result: AnyOutcome) -> str:
    return _render("notebook.html", result, False)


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
    return [f"curves = fimjax.read_curves({', '.join(['path', *reader])})"] * bool(reader) + [call]


def report_html(result: AnyOutcome, command: str | None = None) -> str:
    """Return the page. `command` is the command line that gave the result, if one did."""
    import matplotlib

    from fimjax._show import block_gallery, gallery

    drawn: Any = block_gallery.GALLERY if isinstance(result, BlockOutcome) else gallery.GALLERY
    settings = {name: value for name, value in result.settings.items() if value is not None}
    settings.pop("known", None)  # the call has them
    versions = result.versions | {"matplotlib": matplotlib.__version__}
    return _render(
        "report.html",
        result,
        True,
        pictures_of=lambda key: drawn[key](result) if key in drawn else (),
        candidates=grid_of({} if isinstance(result, BlockOutcome) else result.candidates),
        command=command,
        call=_call(result),
        settings=", ".join(f"{name} = {value}" for name, value in settings.items()),
        versions=", ".join(f"{name} {number}" for name, number in versions.items()),
    )


def write_report(result: AnyOutcome, path: str | PathLike[str]) -> None:
    with replacing(path) as stream:
        stream.write(report_html(result).encode())
