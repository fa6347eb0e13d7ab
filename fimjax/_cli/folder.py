"""The output folder. A run replaces or removes only what fimjax wrote, and nothing that it read."""

import os
import shutil
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from fimjax._cli.drafts import abandoned_drafts, new_draft
from fimjax._cli.manifest import MANIFEST, Entry, entry_of, own_files, write_manifest
from fimjax._cli.outputs import Writers
from fimjax._data.atomic import check_writable, create_like
from fimjax._data.text import listed


@dataclass(frozen=True)
class OutputFolder:
    path: Path
    files: Collection[str]
    inputs: list[str]  # the paths that the command reads

    def check(self) -> set[Entry]:
        """Raise if the files cannot be written without loss. Return those of the earlier run."""
        nearest = self._nearest()
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            raise ValueError(
                f"Cannot write to {self.path}: {nearest} is no writable folder. Change --out."
            )
        earlier = own_files(self.path)
        own = {name for name, _ in earlier}
        if (self.path / MANIFEST).exists():
            own.add(MANIFEST)
        at_stake = [self.path / name for name in sorted({MANIFEST, *self.files, *own})]
        for path in at_stake:
            if self._is_input(path):
                raise ValueError(
                    f"This command reads {path}, and --out would replace or remove it. Change "
                    "--out, or move the file out of that folder."
                )
        foreign = [str(path) for path in at_stake if path.name not in own and os.path.lexists(path)]
        if foreign:
            raise ValueError(
                f"--out would replace {listed(foreign)}, which fimjax did not write with --out, or "
                "which has changed since. Change --out, or move that away."
            )
        for name in own:
            check_writable(self.path / name)
        return earlier

    def write(self, writers: Writers) -> None:
        """Put the files in place of the earlier run's. Nothing changes until all are complete."""
        self._remove_abandoned_drafts()
        with new_draft(self._nearest()) as draft:
            for name in (MANIFEST, *self.files):
                create_like(draft / name, self._replaced_by(name)).close()
            for name in self.files:
                writers[name](draft / name)
            self._move_in(draft)

    def _replaced_by(self, name: str) -> Path:
        """Return the file whose permissions a new one takes. model.npz once held the result."""
        if name == "result.npz" and not (self.path / name).exists():
            return self.path / "model.npz"
        return self.path / name

    def _remove_abandoned_drafts(self) -> None:
        """A run that would have made the folder left its draft beside it."""
        for place in {self._nearest(), self.path.absolute().parent}:
            for draft in abandoned_drafts(place):
                if not any(map(self._is_input, draft.glob("*"))):
                    shutil.rmtree(draft, ignore_errors=True)

    def _move_in(self, draft: Path) -> None:
        written = {entry_of(draft / name) for name in self.files}
        earlier = self.check()  # again, since the user may have edited a file during the run
        # With both runs in the manifest, a kill among the moves leaves every file known.
        write_manifest(draft / MANIFEST, earlier | written)
        self.path.mkdir(parents=True, exist_ok=True)
        for name in (MANIFEST, *self.files):
            os.replace(draft / name, self.path / name)
        for name, _ in earlier:
            if name not in self.files:
                (self.path / name).unlink()

    def _nearest(self) -> Path:
        """Return the folder or its nearest parent that exists. On Windows, even a drive may not."""
        folder = self.path.absolute()
        return next((place for place in (folder, *folder.parents) if place.exists()), folder)

    def _is_input(self, path: Path) -> bool:
        inputs = filter(os.path.exists, map(os.path.expanduser, self.inputs))
        return path.exists() and any(os.path.samefile(path, one) for one in inputs)
