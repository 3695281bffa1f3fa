"""The text of a file, in whichever encoding it was saved."""

import codecs
from contextlib import suppress

FALLBACK = "Windows-1252"
"""Taken for a file that is not Unicode. Which code page a short file has cannot be told from its bytes."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode(content: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed. A byte-order mark outranks `encoding`."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    start = content[:4000]
    if encoding is None and start.count(0) > len(start) // 20:
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    if encoding is not None:
        return _without_marks(content.decode(encoding)), False
    with suppress(UnicodeDecodeError):
        return _without_marks(content.decode()), False
    # Latin-1 for the five bytes that the code page lacks, so that names which differ stay different.
    return _without_marks(content.decode("latin-1").translate(_WINDOWS)), True


def _without_marks(text: str) -> str:
    return text.replace("\ufeff", "").rstrip("\x1a")


_WINDOWS = {byte: bytes([byte]).decode(FALLBACK, "ignore") or chr(byte) for byte in range(128, 160)}
