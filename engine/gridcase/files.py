"""Text in and out of files: the one place that decodes, and the one place that writes."""

import codecs
import os
from pathlib import Path
from typing import Any

from gridcase.diagnostics import CaseError, Diagnostic, warning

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


def read_text(path: Path) -> tuple[str, list[Diagnostic]]:
    """A file's text with "\\n" line ends, and a warning if its encoding had to be guessed."""
    try:
        if path.is_dir():
            raise file_error(path, "unreadable", "this is a folder", "name a file in it")
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise file_error(
            path, "unreadable", f"cannot be read: {reason}", "check the path"
        ) from None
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
    return text.replace("\r\n", "\n").replace("\r", "\n"), warnings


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
    import tomli

    try:
        return tomli.loads(text)
    except tomli.TOMLDecodeError as error:
        fix = (
            'put text and quantities in straight quotes, as in un = "15 kV", and close each { and ['
        )
        if "twice" in error.msg or "overwrite" in error.msg or "Duplicate" in error.msg:
            fix = "this name or key stands earlier in the file too; rename or remove one"
        if (stray := text[error.pos : error.pos + 1]) and not stray.isascii():
            fix = f"retype the character U+{ord(stray):04X} there, or put the name in quotes"
        elif stray == "`":
            fix = "remove the lines of backticks around the text"
        message = f"not valid TOML at column {error.colno}: {error.msg}"
        raise file_error(path, "syntax", message, fix, error.lineno) from None
    except (RecursionError, ValueError) as error:
        raise file_error(path, "syntax", f"not readable TOML: {error}", "") from None


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 atomically: a reader finds the old file or the new one, never a part."""
    data = text.encode("utf-8")
    try:
        if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
            path.write_bytes(data)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".gridcase-{os.urandom(6).hex()}.tmp")
        try:
            with draft.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        message = f"cannot be written: {error.strerror}"
        raise file_error(
            path, "unwritable", message, "check the path and its permissions"
        ) from None
