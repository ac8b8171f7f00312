"""A table whose cells are already text, set out for a terminal, a page, Markdown or LaTeX."""

from __future__ import annotations

import re
from collections.abc import Sequence

from adoptlib._checks import as_html

_NUMBER = re.compile(r"([\d\W]|e|to|inf)*")  # or a range, or a value with its error
# What LaTeX would take for markup, and the signs that its usual fonts lack.
_IN_LATEX = str.maketrans(
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {mark: f"${mark}$" for mark in "<>|"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"[": "{[}", "*": "{*}"}  # after the end of a row, these would be its options
    | {"−": "$-$", "±": r"$\pm$", "×": r"$\times$", "√": r"$\surd$", "∞": r"$\infty$"}
    | {
        "≤": r"$\le$",
        "≥": r"$\ge$",
        "≈": r"$\approx$",
        "₀": "$_0$",
        "₁": "$_1$",
        "₂": "$_2$",
    }
    | {"α": r"$\alpha$", "γ": r"$\gamma$", "ε": r"$\epsilon$", "μ": r"$\mu$", "ν": r"$\nu$"}
    | {"π": r"$\pi$", "ρ": r"$\rho$", "σ": r"$\sigma$", "Δ": r"$\Delta$", "Φ": r"$\Phi$"}
)


class Table:
    """``rows`` starts with the headings. Columns of numbers line up on the right."""

    def __init__(self, rows: Sequence[Sequence[str]]) -> None:
        self.rows = [[" ".join(cell.split()) for cell in row] for row in rows]
        self.columns = list(zip(*self.rows, strict=True))
        self.is_numeric = [all(map(_NUMBER.fullmatch, cells[1:])) for cells in self.columns]

    def text(self) -> list[str]:
        """Return the lines for a terminal."""
        padded = []
        for cells, is_numeric in zip(self.columns, self.is_numeric, strict=True):
            pad = str.rjust if is_numeric else str.ljust
            width = max(map(len, cells))
            padded.append([pad(cell, width) for cell in cells])
        return ["  ".join(["", *row]).rstrip() for row in zip(*padded, strict=True)]

    def html(self) -> str:
        """Return a table element. A name that runs right to left stays within its cell."""

        def line(tag: str, cells: list[str]) -> str:
            parts = [
                f'<{tag} style="text-align:{side}"><bdi>{as_html(cell)}</bdi></{tag}>'
                for cell, side in zip(cells, self._sides("left", "right"), strict=True)
            ]
            return f"<tr>{''.join(parts)}</tr>"

        body = "\n".join(line("td", row) for row in self.rows[1:])
        return (
            f"<table><thead>{line('th', self.rows[0])}</thead><tbody>{body}</tbody></table>"
        )

    def markdown(self, note: str) -> str:
        """Return the table, and a line beneath it."""
        lines = [list(map(_in_markdown, row)) for row in self.rows]
        lines.insert(1, self._sides(":--", "--:"))
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return f"{table}\n\n{_in_markdown(note)}"

    def latex(self, note: str) -> str:
        """Return a tabular environment, with a line beneath it."""
        head, *body = (
            " & ".join(cell.translate(_IN_LATEX) for cell in row) + r" \\"
            for row in self.rows
        )
        lines = [r"\hline", head, r"\hline", *body, r"\hline"]
        if note:
            small = rf"\footnotesize {note.translate(_IN_LATEX)}"
            lines.append(rf"\multicolumn{{{len(self.columns)}}}{{l}}{{{small}}}")
        sides = "".join(self._sides("l", "r"))
        return "\n".join([rf"\begin{{tabular}}{{{sides}}}", *lines, r"\end{tabular}", ""])

    def _sides(self, left: str, right: str) -> list[str]:
        return [right if is_numeric else left for is_numeric in self.is_numeric]


def _in_markdown(text: str) -> str:
    return re.sub(r"[^\w\s]|_", lambda mark: f"&#{ord(mark[0])};", text)
