"""Reading and writing whole files, with clear errors and without half-written output."""

import codecs
import locale
import os
import re
import secrets
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pmplan._errors import InputError
from pmplan._problem.limits import MAX_FILE_BYTES

# UTF-32's marks start with UTF-16's, so they are tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Bytes that Western text does not have: whole words outside ASCII (Cyrillic, Greek, Chinese),
# Japanese kana, Polish letters that would be signs inside a word, and pieces of UTF-8.
_NOT_WESTERN = re.compile(
    rb"[\xa1-\xff]{4}|(?:[\x82\x83].){2}|[a-z][\xb3\xb9\xbf][a-z]|\xc3[\x80-\xbf]"
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES >> 20} MB.")
    return content


def read_text(path: Path) -> str:
    """Decode by the byte-order mark, else as UTF-8, else in a Windows code page."""
    content = read_bytes(path)
    encodings = [name for mark, name in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:200]:
        encodings = ["utf-16-le" if content.index(b"\0") % 2 else "utf-16-be"]
    for encoding in encodings or ["utf-8", _code_page()]:
        with suppress(UnicodeDecodeError):
            text = content.decode(encoding)
            break
    else:
        raise InputError(f"{path}: is not text in a known encoding. Save it as UTF-8.")
    if encoding == "cp1252" and (garbled := _NOT_WESTERN.search(content)):
        line = content.count(b"\n", 0, garbled.start()) + 1
        raise InputError(
            f"{path}, line {line}: the file is not UTF-8, and does not say which code page it is "
            "in, so names would be garbled. Save it as UTF-8 (in Excel, 'CSV UTF-8')."
        )
    return text


def _code_page() -> str:
    """The one in which this computer's Excel saves; away from Windows, the Western one."""
    return locale.getencoding() if sys.platform == "win32" else "cp1252"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` once it is written in full."""
    scratch = path.parent / f".{secrets.token_hex(6)}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}).") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def guard_outputs(inputs: Iterable[Path], outputs: Iterable[Path | None]) -> None:
    """Refuse, before any work, an output that is an input, is given twice or cannot be written."""
    sources = [file for path in inputs for file in (path, *path.glob("*.[cC][sS][vV]"))]
    seen: set[Path] = set()
    for output in filter(None, outputs):
        if output.exists() and any(path.exists() and output.samefile(path) for path in sources):
            raise InputError(f"{output}: is an input. Choose another name for the output.")
        if output.resolve() in seen:
            raise InputError(f"{output}: is named for two outputs. Give each its own name.")
        if output.is_dir():
            raise InputError(f"{output}: is a folder. Give a file name.")
        folder = next(parent for parent in output.resolve().parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"{output}: cannot be written, as {folder} is no writable folder.")
        seen.add(output.resolve())
