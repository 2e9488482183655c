"""Text in and out of files: the one place that decodes, and the one place that writes."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO
from unicodedata import normalize

from gridcase.diagnostics import CaseError, Diagnostic, warning

LARGEST_FILE = 2**30
DEEPEST_NESTING = 32
_LONG_TEXT = 100_000
"""Beyond this many characters it pays to load rtoml, of the extra `fast`."""

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_POLISH = frozenset("ąćęłńóśźżĄĆĘŁŃÓŚŹŻ°µ·×±–—„”“’\xa0")


def file_error(
    path: object, code: str, message: str, fix: str, line: int | None = None
) -> CaseError:
    """An error about a whole file."""
    return CaseError([Diagnostic(code, (), message, fix, file=str(path), line=line)])


def too_large(path: object, what: str = "this") -> CaseError:
    message = f"{what} is larger than the limit of {LARGEST_FILE >> 20} MB"
    return file_error(path, "limit", message, "check that it is the right file, or split it")


class Store:
    """Where a case's files are read from: the disk, unless a subclass says otherwise."""

    def has(self, path: Path) -> bool:
        return os.path.isfile(path)  # noqa: PTH113 - Path.is_file raises on an overlong name

    def is_folder(self, path: Path) -> bool:
        return os.path.isdir(path)  # noqa: PTH112

    def files(self, folder: Path) -> Iterator[Path]:
        """All under a folder, in order, but for those in hidden folders."""
        for place, folders, names in os.walk(folder):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            yield from (Path(place, name) for name in sorted(names))

    def read(self, path: Path) -> bytes:
        try:
            if path.is_dir():
                raise file_error(path, "unreadable", "this is a folder", "name a file in it")
            with path.open("rb") as stream:
                size = os.fstat(stream.fileno()).st_size
                data = (
                    b"" if size > LARGEST_FILE else stream.read(size + 1 if size else LARGEST_FILE)
                )
        except (OSError, ValueError) as error:
            message = f"cannot be read: {getattr(error, 'strerror', None) or error}"
            raise file_error(path, "unreadable", message, "check the path") from None
        if max(size, len(data)) >= LARGEST_FILE:
            raise too_large(path)
        return data


DISK = Store()


def read_text(path: Path, store: Store = DISK) -> tuple[str, list[Diagnostic]]:
    return decode(store.read(path), path)


def decode(data: bytes, path: Path) -> tuple[str, list[Diagnostic]]:
    """A file's text with "\\n" line ends, and a warning if its encoding had to be guessed."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise file_error(path, "encoding", "this is not text", "save it as UTF-8", line) from None
    warnings = []
    if encoding.startswith("windows"):
        message = f"{path} is not UTF-8 and was read as {encoding}"
        warnings.append(warning("encoding", (), message, "save it as UTF-8"))
    return normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n")), warnings


def _encoding(data: bytes) -> str:
    """What the bytes mark or, failing that, the Windows code page in which they read as words."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) > 1 and data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        letters = {char for char in data.decode("windows-1250", "replace") if not char.isascii()}
        return "windows-1250" if letters <= _POLISH else "windows-1252"
    return "utf-8"


def parse_toml(text: str, path: object) -> dict[str, Any]:
    """The tree of a TOML text; a syntax error is located."""
    if len(text) > _LONG_TEXT:
        with suppress(ImportError, ValueError):  # tomli explains what is wrong
            import rtoml

            return rtoml.loads(text)  # it has a limit of its own on nesting
    import tomli

    try:
        tree = tomli.loads(text)
    except tomli.TOMLDecodeError as error:
        fix = (
            'put text and quantities in straight quotes, as in un = "15 kV", and close each { and ['
        )
        if "twice" in error.msg or "overwrite" in error.msg or "Duplicate" in error.msg:
            fix = "this name or key stands earlier in the file too; rename or remove one"
        if (stray := text[error.pos : error.pos + 1]) and not stray.isascii():
            fix = f"retype the character U+{ord(stray):04X} there, or put the name in quotes"
        elif re.search(r"= *-?[0-9]+,[0-9]", text.split("\n")[error.lineno - 1]):
            fix = 'a bare number needs a decimal point: write 0.75, or "0,75" in quotes'
        elif stray == "`":
            fix = "remove the lines of backticks around the text"
        message = f"not valid TOML at column {error.colno}: {error.msg}"
        raise file_error(path, "syntax", message, fix, error.lineno) from None
    except (RecursionError, ValueError) as error:
        raise file_error(path, "syntax", f"not readable TOML: {error}", "") from None
    return refuse_nesting(tree, path)


def refuse_nesting(tree: dict[str, Any], path: object) -> dict[str, Any]:
    tables, lists = list[Any]([tree]), list[Any]()
    for _ in range(DEEPEST_NESTING):
        items = [*chain.from_iterable(map(dict.values, tables)), *chain.from_iterable(lists)]
        kinds = {*map(type, items)}
        tables, lists = (
            [each for each in items if type(each) is kind] if kind in kinds else []
            for kind in (dict, list)
        )
    if tables or lists:
        raise file_error(path, "limit", f"this is nested over {DEEPEST_NESTING} deep", "")
    return tree


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """Write atomically: a reader finds the old file or the new one, never a part."""
    try:
        if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
            with path.open("wb") as stream:
                yield stream
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".gridcase-{os.urandom(6).hex()}.tmp")
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        message, fix = f"cannot be written: {error.strerror}", "check the path and its permissions"
        raise file_error(path, "unwritable", message, fix) from None


def write_text(path: Path, text: str) -> None:
    with writing(path) as stream:
        stream.write(text.encode("utf-8"))
