"""The text of a file, in whichever encoding it was saved."""

import codecs
import re
from contextlib import suppress

FALLBACK = "Windows-1252"
"""Taken for a file that is not Unicode. Which code page a short file has cannot be told from its bytes."""
STRAY = re.compile("[\udc00-\udcff]")
"""What stands for a byte that is no part of its file's encoding."""

_FEW_STRAYS = 3
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode(content: bytes, encoding: str | None = None, *, keep_strays: bool = False) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed. A byte-order mark outranks `encoding`.

    With `keep_strays`, a file that is in its encoding but for some bytes is read in it, with a `STRAY` for each.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    start = content[:4000]
    if encoding is None and start.count(0) > max(len(start) // 20, 1):
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        return _without_marks(content.decode(encoding or "utf-8")), False
    except UnicodeDecodeError:
        with suppress(UnicodeDecodeError):
            text = _without_marks(content.decode(encoding or "utf-8", "surrogateescape"))
            if keep_strays and _has_only_strays(text, is_stated=encoding is not None):
                return text, False
        if encoding is not None:
            raise
    # Latin-1 for the five bytes that the code page lacks, so that names which differ stay different.
    return _without_marks(content.decode("latin-1").translate(_WINDOWS)), True


def without_strays(text: str) -> str:
    return STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode(FALLBACK, "replace"), text)


def _has_only_strays(text: str, *, is_stated: bool) -> bool:
    """A code page's bytes now and then spell a letter of UTF-8, but not in many of a file's words."""
    words = set(re.findall("[^\0-\x7f]+", text))
    spoiled = [word for word in words if STRAY.search(word)]
    if is_stated and len(STRAY.findall(text)) <= _FEW_STRAYS:
        return True
    sound = [*(words - {*spoiled}), *(word for word in spoiled if len(STRAY.findall(word)) == 1 < len(word) - 1)]
    return len(spoiled) <= 2 * sum(map(len, sound))


def _without_marks(text: str) -> str:
    return text.replace("\ufeff", "").rstrip("\x1a")


_WINDOWS = {byte: bytes([byte]).decode(FALLBACK, "ignore") or chr(byte) for byte in range(128, 160)}
