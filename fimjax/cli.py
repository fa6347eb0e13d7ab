"""The `fimjax` command."""

import gc
import importlib
import os
import shlex
import subprocess
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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


@contextmanager
def _cache_restored() -> Iterator[None]:
    """Hand JAX's cache back as it was, for a program that calls `main` and goes on."""
    import jax
    from jax.experimental.compilation_cache.compilation_cache import reset_cache

    names = "jax_compilation_cache_dir", "jax_persistent_cache_min_compile_time_secs"
    before = {name: getattr(jax.config, name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            jax.config.update(name, value)
        reset_cache()  # an open cache stays in use, whatever the settings say


def _import_for_the_process() -> None:
    """Import the commands, and keep the garbage collector from scanning what they load.

    All of it stays until the process ends. Those scans would take much of a small run.
    """
    gc.disable()
    importlib.import_module("fimjax._cli.commands")
    gc.freeze()
    gc.enable()


def _command_line(words: Sequence[str]) -> str:
    """Quote the words as this system's shell expects."""
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["fimjax", *words])


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0, or 2 for bad input."""
    args = parser().parse_args(argv)
    args.line = _command_line(sys.argv[1:] if argv is None else argv)
    if argv is None:  # the process is the command's own
        _import_for_the_process()
    from fimjax._cli.commands import run
    from fimjax._cli.streams import say

    result = failure = None
    try:
        with warnings.catch_warnings(record=True) as caught, _cache_restored():
            warnings.filterwarnings("ignore", module="openpyxl")  # of what saving would lose
            _cache_compiled_programs()
            result = run(args)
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
