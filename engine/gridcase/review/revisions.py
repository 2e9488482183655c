"""Files as they were at a revision in git, or as git hands them to a diff driver."""

import os
import subprocess
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from gridcase.diagnostics import quoted
from gridcase.files import DISK, LARGEST_FILE, Store, file_error, too_large


def _git(folder: Path, *arguments: str, given: bytes = b"") -> bytes:
    """Raises `CaseError` with git's own words."""
    try:
        done = subprocess.run(["git", *arguments], cwd=folder, input=given, capture_output=True)
    except (OSError, ValueError) as error:
        raise file_error(folder, "git", f"git cannot be run: {error}", "install git") from None
    if done.returncode:
        words = done.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise file_error(folder, "git", words.removeprefix("fatal: "), "")
    return done.stdout


class Revision(Store):
    """Of the repository that holds `path`. A file outside that repository is read as it is now."""

    def __init__(self, name: str, path: Path) -> None:
        whole = path.absolute()
        folder = next(each for each in (whole, *whole.parents) if DISK.is_folder(each))
        top = _git(folder, "rev-parse", "--show-toplevel").removesuffix(b"\n")
        self.name, self._root = name, Path(os.fsdecode(top)).resolve()
        asked = f"{name}^{{commit}}\n".encode(errors="replace") if name.isprintable() else b"\n"
        found = _git(self._root, "cat-file", "--batch-check", given=asked).split()
        if found[1:2] != [b"commit"] or len(found) != 3:
            fix = "name a commit, a branch or a tag, such as HEAD or main"
            raise file_error(path, "git", f"git has no revision {quoted(name)}", fix)
        self._commit = found[0].decode()

    @cached_property
    def _files(self) -> list[Path]:
        names = _git(self._root, "ls-tree", "-r", "-z", "--name-only", self._commit).split(b"\0")
        return [Path(os.fsdecode(name)) for name in names if name]

    def _inside(self, path: Path) -> Path | None:
        whole = Path(os.path.normpath(Path(os.path.realpath(path.parent), path.name)))
        return whole.relative_to(self._root) if whole.is_relative_to(self._root) else None

    def _ask(self, mode: str, inside: Path) -> tuple[list[bytes], bytes]:
        """The words that describe an object, and what follows them."""
        name = os.fsencode(f"{self._commit}:{inside.as_posix() if inside.parts else ''}")
        given = name.replace(b"\n", b" ") + b"\n"
        answer = _git(self._root, "cat-file", mode, "--follow-symlinks", given=given)
        head, _, rest = answer.partition(b"\n")
        return head.split() if head.rpartition(b" ")[2].isdigit() else [], rest[:-1]

    def _is(self, kind: bytes, path: Path) -> bool | None:
        inside = self._inside(path)
        return None if inside is None else self._ask("--batch-check", inside)[0][1:2] == [kind]

    def has(self, path: Path) -> bool:
        return DISK.has(path) if (found := self._is(b"blob", path)) is None else found

    def is_folder(self, path: Path) -> bool:
        return bool(self._is(b"tree", path))

    def files(self, folder: Path) -> Iterator[Path]:
        inside = self._inside(folder) or Path()
        for path in self._files:
            if path.is_relative_to(inside):
                rest = path.relative_to(inside)
                if not any(part.startswith(".") for part in rest.parts[:-1]):
                    yield folder / rest

    def read(self, path: Path) -> bytes:
        if (inside := self._inside(path)) is None:
            return DISK.read(path)
        words = self._ask("--batch-check", inside)[0]
        if words[1:2] != [b"blob"]:
            raise file_error(path, "unreadable", f"there is no such file at {self.name}", "")
        if int(words[2]) >= LARGEST_FILE:
            raise too_large(path)
        return self._ask("--batch", inside)[1]


class StandIn(Store):
    """The disk, with the text of `copy` in the place of `path`."""

    def __init__(self, path: Path, copy: Path) -> None:
        self._path, self._copy = path, copy

    def has(self, path: Path) -> bool:
        return DISK.has(self._copy if path == self._path else path)

    def read(self, path: Path) -> bytes:
        return DISK.read(self._copy if path == self._path else path)
