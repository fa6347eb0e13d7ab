"""The report as text, for a web service or an e-mail. `result.report(path)` writes it to a file."""

from fimjax._pipeline.result import ClusterResult
from fimjax._show.page import report_html

__all__ = ["html"]


def html(result: ClusterResult) -> str:
    """Return one HTML page with the summary, the pictures, and the settings and versions.

    The pictures are embedded. The page has no script, and loads nothing.
    """
    if not isinstance(result, ClusterResult):
        raise ValueError(
            f"result is of type {type(result).__name__}, but it must be what fimjax.cluster or "
            "fimjax.load returns."
        )
    return report_html(result)
