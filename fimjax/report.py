"""The report as text, for a web service or an e-mail. `result.report(path)` writes it to a file."""

from fimjax._run.block_result import BlockResult
from fimjax._run.result import ClusterResult, check_result
from fimjax._show.page import report_html

__all__ = ["html"]


def html(result: ClusterResult | BlockResult) -> str:
    """Return one HTML page in which to explore the result.

    It holds its own script and pictures, and loads nothing.
    """
    if not isinstance(result, BlockResult):
        check_result(result)
    return report_html(result)
