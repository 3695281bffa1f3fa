"""The text of a file, in whichever encoding it was saved."""

import re

from charset_normalizer import from_bytes

FALLBACK = "Windows-1252"
"""The code page in which a byte that is not UTF-8 is read. A short file does not show which code page it has."""
STRAY = re.compile("[\udc00-\udcff]")
"""What stands for a byte that is no part of its file's encoding."""

_CANDIDATES = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_MOST_MESS = 1.0
"""The library's own limit of 0.2 turns down short tables that have names in several scripts."""


def decode(content: bytes, encoding: str | None = None, *, keep_strays: bool = False) -> tuple[str, bool]:
    """Return a file's text, and whether it is in a code page that was assumed. A byte-order mark outranks `encoding`.

    charset-normalizer takes UTF-8 with one stray byte for Windows-1252, for nothing, or for one long line of UTF-16.
    So all of those are read as UTF-8, and only the bytes that do not fit are read as Windows-1252. With `keep_strays`,
    each such byte is left as a `STRAY`.
    """
    match = from_bytes(content, cp_isolation=_CANDIDATES, threshold=_MOST_MESS, preemptive_behaviour=False).best()
    if match and (match.bom or (not encoding and match.encoding != "cp1252" and re.search("[\r\n]", str(match)))):
        encoding = match.encoding
    text = content.decode(encoding or "utf-8", "surrogateescape")
    is_assumed = encoding is None and is_code_page(text)
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text if keep_strays else without_strays(text), is_assumed


def is_code_page(text: str) -> bool:
    """Return whether some text has stray bytes, and nothing else that is not ASCII."""
    return not text.isascii() and STRAY.sub("", text).isascii()


def without_strays(text: str) -> str:
    """Read each stray byte as Windows-1252. The five bytes that it lacks become the replacement character."""
    return STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode(FALLBACK, "replace"), text)
