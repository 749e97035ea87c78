"""The output folder. A run writes aside and swaps its outputs in at the end, so a failure damages nothing."""

import hashlib
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import filelock

from isophone.errors import InputError, Problem

RUN_FORMAT = 1
MANIFEST = "manifest.json"
# In the order in which they go. They come in reverse, so a delivery never stands beside another run's files.
OUTPUTS = ("delivery", MANIFEST, "results", "validation")
# What GIS programs leave beside a file, and would misapply to its successor.
SIDECARS = ("-wal", "-shm", "-journal", ".aux.xml", ".ovr")


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @property
    def private(self) -> Path:
        return self.path / ".isophone"

    @property
    def tiles(self) -> Path:
        return self.private / "tiles"

    @property
    def scratch(self) -> Path:
        return self.private / "scratch"

    @property
    def staged(self) -> Path:
        """Where this run's outputs wait for their checks."""
        return self.scratch / "staged"

    @property
    def parts(self) -> Path:
        """Pieces of outputs, by area and tile."""
        return self.scratch / "parts"

    @property
    def failed_checks(self) -> Path:
        return self.path / "validation" / "failed"

    @contextmanager
    def claim(self) -> Iterator[None]:
        """Hold the folder for one run, and finish a swap that a killed run left half done."""
        self.refuse_what_is_not_ours()
        self.private.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(self.private / "lock")
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            remedy = "Wait for it to end, or choose another output folder."
            raise InputError(Problem(str(self.path), "another run is using this folder", remedy)) from None
        try:
            self._swap()
            shutil.rmtree(self.scratch, ignore_errors=True)
            self.staged.mkdir(parents=True)
            yield
        except InputError:
            self._keep_failed_checks()
            raise
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)
            lock.release()

    def _keep_failed_checks(self) -> None:
        """Show the checks that stopped this run, apart from those of an earlier one."""
        self._drop_failed_checks()
        for path in sorted((self.staged / "validation").glob("*.json")):
            self.failed_checks.mkdir(parents=True, exist_ok=True)
            if not (self.failed_checks / path.name).exists():
                with (self.private / "failed.txt").open("a", encoding="utf-8") as written:
                    print(path.name, file=written)
                path.replace(self.failed_checks / path.name)

    def publish(self) -> list[Path]:
        """Put the staged outputs in place. Return where edited outputs of the earlier run were moved to."""
        ours = self._published()
        if taken := [name for name in files_in(self.staged) if name not in ours and self._is_taken(name)]:
            cause, remedy = "is not from an earlier run, and would be overwritten", "Move it away, and run again."
            raise InputError(Problem(str(self.path / name), cause, remedy) for name in taken)
        self._drop_failed_checks()
        (self.private / "replaced.json").write_text(json.dumps(ours), encoding="utf-8")
        self.staged.rename(self.private / "ready")
        return self._swap()

    def _swap(self) -> list[Path]:
        """Each step can be repeated, so whatever stops it, the next call goes on from there."""
        ready, retired = self.private / "ready", self.private / "retired"
        if not ready.exists():
            return []
        retired.mkdir(exist_ok=True)
        waiting = [name for name in OUTPUTS if (ready / name).exists()]
        moves = [(self.path / name, retired / name) for name in waiting if (self.path / name).exists()]
        moves += [(ready / name, self.path / name) for name in reversed(waiting)]
        try:
            for old, new in moves:
                old.rename(new)
        except BaseException:
            if len(waiting) == len(OUTPUTS):
                self._undo(moves)
            raise
        shutil.copyfile(self.path / MANIFEST, self.private / MANIFEST)
        kept = self._return_users_files(retired)
        shutil.rmtree(retired)
        shutil.rmtree(ready)
        return kept

    def _undo(self, moves: list[tuple[Path, Path]]) -> None:
        for old, new in reversed(moves):
            if not old.exists():
                new.rename(old)
        if not any((self.private / "retired").iterdir()):
            (self.private / "ready").rename(self.private / "scratch" / "abandoned")

    def _return_users_files(self, retired: Path) -> list[Path]:
        ours = json.loads((self.private / "replaced.json").read_text(encoding="utf-8"))
        aside = next(path for n in count(1) if not (path := self.path / f"edited-{n}").exists())
        kept = []
        for name in files_in(retired):
            if name in ours and (retired / name).is_file() and ours[name] == sha256(retired / name):
                continue
            stale = any(name.endswith(end) and name.removesuffix(end) in ours for end in SIDECARS)
            target = self.path / name
            if name in ours or stale or target.exists():
                kept.append(target := aside / name)
            target.parent.mkdir(parents=True, exist_ok=True)
            (retired / name).rename(target)
        return kept

    def _published(self) -> dict[str, str]:
        """The earlier run's files with their hashes. The private copy of its manifest outlasts a user's edits."""
        for path in (self.private / MANIFEST, self.path / MANIFEST):
            if manifest := _read_manifest(path):
                return {**manifest["outputs"], MANIFEST: sha256(path)}
        return {}

    def _is_taken(self, name: str) -> bool:
        path = self.path / name
        return path.exists() or any(parent.is_file() for parent in path.parents)

    def _drop_failed_checks(self) -> None:
        if (written := self.private / "failed.txt").exists():
            for name in written.read_text(encoding="utf-8").splitlines():
                (self.failed_checks / Path(name).name).unlink(missing_ok=True)
            written.unlink()

    def refuse_what_is_not_ours(self) -> None:
        remedy = "Choose another output folder, or move it away."
        folders = [self.path / name for name in OUTPUTS if name != MANIFEST]
        problems = [
            Problem(str(path), "a file or link stands where a run needs a folder", remedy)
            for path in [self.path, *folders]
            if path.is_file() or (path != self.path and path.is_symlink())
        ]
        manifest = self.path / MANIFEST
        if manifest.exists() and not self._published():
            problems.append(Problem(str(manifest), "is not from an earlier run, and would be overwritten", remedy))
        if (_read_manifest(manifest) or {}).get("format", RUN_FORMAT) > RUN_FORMAT:
            remedy = "Upgrade Isophone, or choose another output folder."
            problems.append(Problem(str(manifest), "was written by a later version of Isophone", remedy))
        if problems:
            raise InputError(problems)


def files_in(folder: Path) -> list[str]:
    paths = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _read_manifest(path: Path) -> dict | None:
    try:
        manifest = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    match manifest:
        case {"format": int(), "versions": {"isophone": str()}, "outputs": dict()}:
            return manifest
    return None
