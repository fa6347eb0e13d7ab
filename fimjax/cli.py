"""The `fimjax` command."""

import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from fimjax._cli.flags import parser

__all__ = ["main"]


def _cache_compiled_programs() -> None:
    """Keep compiled programs between runs, unless JAX_COMPILATION_CACHE_DIR says otherwise."""
    import jax

    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fimjax"
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except (OSError, RuntimeError):
            return  # without a cache, runs are only slower
        if not os.access(folder, os.W_OK):
            return
        jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0, or 2 for bad input."""
    args = parser().parse_args(argv)
    args.line = shlex.join(["fimjax", *(sys.argv[1:] if argv is None else argv)])
    from fimjax._cli.commands import COMMANDS, say

    result = failure = None
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("ignore", module="openpyxl")  # of what saving would lose
            _cache_compiled_programs()
            result = COMMANDS[args.command](args)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Keep Python from flushing to it at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (ValueError, OSError) as error:
        failure = f"fimjax: error: {error}"
    except KeyboardInterrupt:
        return 130
    for text in dict.fromkeys(str(warning.message) for warning in caught):
        if not (result and text in result.warnings):
            say(f"Warning: {text}")
    if failure:
        say(failure)
    return 2 if failure else 0
