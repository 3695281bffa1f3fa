"""Decode a file's bytes into text, detecting the encoding in which it was saved."""

import re

from charset_normalizer import from_bytes

FALLBACK = "Windows-1252"
"""The encoding that is assumed for bytes that are not valid UTF-8.

A short file has too little text for its legacy encoding to be detected.
"""
STRAY = re.compile("[\udc00-\udcff]")
"""A pattern for a stray byte: one that is invalid in the file's encoding, and was decoded to a surrogate character."""

_CANDIDATES = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_MOST_MESS = 1.0
"""The `threshold` for charset-normalizer.

Its default of 0.2 rejects short tables that have names in several scripts.
"""


def decode(content: bytes, encoding: str | None = None, *, keep_strays: bool = False) -> tuple[str, bool]:
    """Decode a file's bytes as text.

    Returns the text, and a flag that is True if the whole file was assumed to be in the older encoding Windows-1252.

    A byte-order mark at the start of the file decides the encoding. Without one, the argument `encoding` is used.
    Without either, the charset-normalizer library guesses.

    A single invalid byte in a UTF-8 file can mislead that library. It then reports Windows-1252, no encoding at all, or
    one long line of UTF-16. In each of those cases, the file is read as UTF-8.

    Bytes that are invalid in the chosen encoding are read as Windows-1252. Pass `keep_strays=True` to be able to find
    them afterwards: each is then left as a placeholder (a surrogate character), which the pattern `STRAY` matches.
    """
    match = from_bytes(content, cp_isolation=_CANDIDATES, threshold=_MOST_MESS, preemptive_behaviour=False).best()
    if match and (match.bom or (not encoding and match.encoding != "cp1252" and re.search("[\r\n]", str(match)))):
        encoding = match.encoding
    text = content.decode(encoding or "utf-8", "surrogateescape")
    is_assumed = encoding is None and is_code_page(text)
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text if keep_strays else without_strays(text), is_assumed


def is_code_page(text: str) -> bool:
    """Return whether a file that was decoded as UTF-8 seems to be in an older encoding, such as Windows-1252.

    The sign is that every character of `text` outside ASCII failed to decode, and that there is at least one. Such
    characters appear in `text` as placeholders.
    """
    return not text.isascii() and STRAY.sub("", text).isascii()


def without_strays(text: str) -> str:
    """Replace each placeholder for a byte that could not be decoded by that byte's character in Windows-1252.

    The five bytes that Windows-1252 does not define become the Unicode replacement character.
    """
    return STRAY.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode(FALLBACK, "replace"), text)
