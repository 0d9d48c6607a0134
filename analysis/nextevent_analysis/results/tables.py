"""Tables of text, and their plain, Markdown and HTML forms. A name always stays text."""

import re
from html import escape
from typing import NamedTuple

from nextevent_runtime.errors import printable
from nextevent_runtime.program.formatting import is_negligible, rounding, table


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    numeric: tuple[int, ...] = (1,)  # columns that align to the right

    def _padded(self) -> list[list[str]]:
        return [row + [""] * (len(self.header) - len(row)) for row in [self.header, *self.rows]]

    def as_text(self) -> str:
        cells = [list(map(printable, row)) for row in self._padded()]
        return "\n".join([*filter(None, [printable(self.title)]), *table(cells, self.numeric)])

    def as_markdown(self) -> str:
        header, *rows = ([markdown_text(cell) for cell in row] for row in self._padded())
        rule = ["--:" if i in self.numeric else ":--" for i in range(len(header))]
        lines = [f"| {' | '.join(row)} |" for row in [header, rule, *rows]]
        return "\n".join([f"**{markdown_text(self.title)}**", "", *lines] if self.title else lines)

    def as_html(self) -> str:
        def line(row: list[str], tag: str) -> str:
            sides = ["right" if i in self.numeric else "left" for i in range(len(row))]
            cells = (
                f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>'
                for cell, side in zip(row, sides, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        header, *rows = self._padded()
        return (
            f"<table><caption>{escape(self.title)}</caption><thead>{line(header, 'th')}</thead>"
            f"<tbody>{''.join(line(row, 'td') for row in rows)}</tbody></table>"
        )


def markdown_text(text: str) -> str:
    """An underscore inside a word, or a bracket that starts no link, is harmless as it is."""
    special = r"[\\`*<>|~&$@#]|(?<![^\W_])_|_(?![^\W_])|(?<=\])[(\[:]"
    return re.sub(special, r"\\\g<0>", printable(text))


def figure(value: float | None, digits: int = 4) -> str:
    """To so many significant digits, but a large number keeps all of its whole part."""
    if value is None:
        return "-"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value:.{digits}g}"


def plus_minus(mean: float | None, half_width: float | None) -> str:
    """To two digits of the half-width, for a sentence."""
    if mean is None:
        return "undefined"
    if half_width is None or is_negligible(half_width, mean):
        return f"{mean:.7g}"
    form = rounding(mean, half_width, digits=2)
    return f"{mean:{form}} ± {half_width:{form}}"


def percent(share: float) -> str:
    return f"{share * 100:.6g}%"
