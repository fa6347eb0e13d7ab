"""The summary as HTML, for the notebook and the report. Jinja escapes every value."""

import inspect
from functools import cache
from typing import Any

import jinja2

from fimjax._pipeline import summary
from fimjax._pipeline.cluster import cluster
from fimjax._pipeline.result import ClusterResult


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("fimjax._show", "."), autoescape=True, trim_blocks=True,
        lstrip_blocks=True, undefined=jinja2.StrictUndefined,
        finalize=lambda value: summary.printable(value) if type(value) is str else value,
    )  # fmt: skip


def _render(template: str, result: ClusterResult, **more: Any) -> str:
    shared = {"headline": summary.headline(result), "sections": summary.sections(result)}
    return _templates().get_template(template).render(result=result, **shared, **more)


def notebook_html(result: ClusterResult) -> str:
    return _render("notebook.html", result)


def _call(result: ClusterResult) -> list[str]:
    """Return the lines of Python that repeat the run."""
    defaults = {name: p.default for name, p in inspect.signature(cluster).parameters.items()}
    keywords = [
        f"{name}={value!r}"
        for name, value in result.settings.items()
        if name in ("n_clusters", "method", "seed") or value != defaults.get(name)
    ]
    call = f"result = fimjax.cluster({', '.join(['curves', *keywords])})"
    reader = [f"{name}={value!r}" for name, value in result.model.reader.items()]
    return [f"curves = fimjax.read_curves({', '.join(['path', *reader])})"] * bool(reader) + [call]


def report_html(result: ClusterResult, command: str | None = None) -> str:
    """Return the page. `command` is the command line that gave the result, if one did."""
    import matplotlib

    from fimjax._show.gallery import GALLERY

    keys = [section.key for section in summary.sections(result)]
    settings = {name: value for name, value in result.settings.items() if value is not None}
    versions = result.versions | {"matplotlib": matplotlib.__version__}
    return _render(
        "report.html",
        result,
        gallery={key: list(GALLERY[key](result)) for key in keys if key in GALLERY},
        candidates=summary.grid_of(result.candidates),
        command=command,
        call=_call(result),
        settings=", ".join(f"{name} = {value}" for name, value in settings.items()),
        versions=", ".join(f"{name} {number}" for name, number in versions.items()),
    )
