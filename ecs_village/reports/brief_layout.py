"""Fits a brief on two pages. A page cannot measure itself without a script, so its height is estimated from its text.

Lengths are in millimetres, and follow the styles in brief.html.
"""

from collections.abc import Callable, Iterator, Sequence
from math import ceil

import attrs

from ecs_village.reports.brief_content import Brief, width_of

FULL_WIDTH, HALF_WIDTH, HALF_HEIGHT = 670, 325, 180
"""The sizes of figures in pixels. The text of the page is 178 mm, or 673 pixels, wide."""
_PIXEL = 178 / 673
_PAGE = 245
"""The height that text may fill. Letter, the shorter paper, has 253 mm, and the rest allows for a wrong estimate."""
_LONG_TITLE = 110
_TABLE_LINES = (25, 18, 12, 6)
"""The heights to try for a table of options, in lines of text."""


@attrs.frozen
class Layout:
    """The content of a two-page brief, and how its figures are arranged.

    `are_wide` says for each figure whether it fills the page's width. The other figures stand two to a row.
    """

    brief: Brief
    are_wide: Sequence[bool]

    @property
    def has_long_title(self) -> bool:
        """True if the brief's title is so long that it is printed in smaller letters."""
        return width_of(self.brief.title) > _LONG_TITLE

    def pages(self) -> int:
        """Estimate the number of printed pages."""
        count, used = 1, 0.0
        for height in self._blocks():
            count, used = (count + 1, height) if used + height > _PAGE else (count, used + height)
        return count

    def _blocks(self) -> Iterator[float]:
        """Yield the estimated height, in millimetres, of each part of the brief that must stay together on one page."""
        brief, table = self.brief, self.brief.table
        yield 5 + (5.5 * _lines(brief.title, 66) if self.has_long_title else 7.2 * _lines(brief.title, 50))
        cases = (f"{label}: {title}" for label, title in brief.cases.items())
        yield 11 + sum(map(_paragraph, (brief.question, *cases)))
        yield 17 + 4.8 * _lines(brief.headline, 92) + sum(map(_paragraph, brief.answer))
        yield 13 + 4.2 * max(_lines(heading, 18) for heading in table.headings)
        for row in table.rows:
            title = _lines(row.title.text, 42 if row.number else 36) + _lines(row.title.details, 44)
            yield 1.8 + 4.2 * max(title, *(_lines(cell, 19) for cell in row.cells))
        yield 3 + 4.1 * _lines(table.note, 122)
        halves = [0.0]
        for picture, is_wide in zip(brief.pictures, self.are_wide, strict=True):
            letters, pixels = (100, picture.height) if is_wide else (46, HALF_HEIGHT)
            text = 4.8 * _lines(picture.title, letters) + 4.1 * _lines(picture.caption, 1.2 * letters)
            if is_wide:
                yield 5 + text + _PIXEL * pixels
            else:
                halves.append(5 + text + _PIXEL * pixels)
        yield max(halves)
        yield 18 + sum(1 + 4.6 * _lines(text, 108) for text in brief.basis)


def fitted(write: Callable[[int], Brief]) -> Layout:
    """Return the fullest layout of a brief that fits on two printed pages, or the smallest layout if none fits.

    `write(lines)` returns the brief's content with a table of that many lines. If the whole brief is too long, only two
    figures are kept, side by side. If it is still too long, the table is shortened.
    """
    for lines in _TABLE_LINES:
        brief = write(lines)
        count = len(brief.pictures)
        roomy = Layout(brief, [place == 0 or count < 3 for place in range(count)])
        if lines == _TABLE_LINES[0] and roomy.pages() <= 2:
            return roomy
        compact = Layout(attrs.evolve(brief, pictures=brief.pictures[:2]), [count == 1] * min(count, 2))
        if compact.pages() <= 2:
            break
    return compact


def _lines(text: str, letters_in_a_line: float) -> int:
    return ceil(width_of(text) / letters_in_a_line)


def _paragraph(text: str) -> float:
    return 1.8 + 4.8 * _lines(text, 104)
