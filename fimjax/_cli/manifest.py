"""Which files in a folder fimjax wrote, and nobody has changed since."""

import hashlib
import io
import json
from collections.abc import Iterable
from pathlib import Path

from fimjax._cli.csv_output import write_csv_bytes
from fimjax._cli.outputs import Result, tables_of
from fimjax._data.atomic import replacing
from fimjax._methods.base import Table
from fimjax._run.load import load

MANIFEST = ".fimjax.json"
_FORMAT = "fimjax output"
_SAME_RUN = 60  # seconds, at most, from a model to the report that was written with it

Entry = tuple[str, str]  # a file's name, and the SHA-256 of its content


def entry_of(path: Path) -> Entry:
    with path.open("rb") as stream:
        return path.name, hashlib.file_digest(stream, "sha256").hexdigest()


def write_manifest(path: Path, entries: Iterable[Entry]) -> None:
    with replacing(path) as stream:
        stream.write(json.dumps({"format": _FORMAT, "files": sorted(entries)}).encode())


def own_files(folder: Path) -> set[Entry]:
    """Return the files that still hold what a run wrote."""
    if not folder.is_dir():
        return set()
    if (folder / MANIFEST).exists():
        return _unchanged(folder, _listed(folder / MANIFEST))
    found = _unchanged(folder, _inferred(folder))
    return found if len(found) > 1 else set()  # a model on its own was saved from Python


def _unchanged(folder: Path, written: set[Entry]) -> set[Entry]:
    names = {name for name, _ in written}
    named = (path for path in folder.iterdir() if path.name in names)
    return written & {entry_of(path) for path in named if path.is_file() and not path.is_symlink()}


def _listed(manifest: Path) -> set[Entry]:
    try:
        content = json.loads(manifest.read_bytes())
        if content["format"] == _FORMAT:
            return {(name, digest) for name, digest in content["files"]}
    except (ValueError, KeyError, TypeError):
        pass
    raise ValueError(
        f"{manifest} should list the files that fimjax wrote, but it is damaged or something "
        "else. Move it away, or change --out."
    )


def _inferred(folder: Path) -> set[Entry]:
    """Work out what a release from before manifests wrote, from the result in model.npz."""
    model, report = folder / "model.npz", folder / "report.html"
    if not model.is_file():
        return set()
    try:
        result = load(model)
    except ValueError:
        return set()
    if not isinstance(result, Result):
        return set()
    entries = {entry_of(model), *(_table_entry(*own) for own in tables_of(result).items())}
    if report.is_file() and _was_written_with(report, model):
        entries.add(entry_of(report))
    return entries


def _table_entry(name: str, table: Table) -> Entry:
    stream = io.BytesIO()
    write_csv_bytes(stream, table, for_excel=False)  # as those releases did
    return name, hashlib.sha256(stream.getvalue()).hexdigest()


def _was_written_with(report: Path, model: Path) -> bool:
    """Another release's report cannot be drawn again, so only its look and its age can tell."""
    page = report.read_bytes()
    from_command = b"<h2>To repeat the run</h2>\n<pre>fimjax" in page and page.endswith(b"</html>")
    return from_command and report.stat().st_mtime <= model.stat().st_mtime + _SAME_RUN
