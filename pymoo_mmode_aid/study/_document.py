"""A small document of headings, paragraphs, tables and figures, written as Markdown or LaTeX.

All content is plain text and is escaped here, so a user's label can never act as markup.
"""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ._latex_text import latex_text

_LATEX_COLUMNS = 6  # of means with deviations, across a landscape page
_LATEX_LINES = 44  # of a table, down the page
_CELL_WIDTH, _MAX_CELL = 32, 200  # in characters
_LATEX_START = r"""\documentclass{article}
\usepackage[a4paper,landscape,margin=15mm,footskip=7mm]{geometry}
\usepackage{graphicx}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\setlength{\tabcolsep}{4pt}
\raggedright
\newcommand{\wrapped}[2]{\parbox[t]{45mm}{#1#2\strut}}
\newcommand{\fitted}[1]{\sbox0{\footnotesize#1}%
  \ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi}
\begin{document}"""


class Bold(str):
    """The text of a table cell that stands out."""


@dataclass
class Heading:
    """The title (level 1) or the start of a section (level 2)."""

    text: str
    level: int = 2


@dataclass
class Table:
    """Rows of text. The first `n_labels` columns name a row, and the others hold figures."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    n_labels: int = 1


@dataclass
class Image:
    """A figure that exists as `stem`.png and `stem`.pdf beside the document."""

    stem: str
    description: str


Block = Heading | Table | Image | str


def markdown(blocks: Iterable[Block]) -> str:
    """Return the document as GitHub-flavoured Markdown."""
    return "\n\n".join(map(_markdown_block, blocks)) + "\n"


def latex(blocks: Iterable[Block]) -> str:
    """Return a complete LaTeX document, which is right after one pass."""
    parts = [_LATEX_START]
    for previous, block in itertools.pairwise([Heading(""), *blocks]):
        if isinstance(previous, str) and isinstance(block, Table | Image):
            parts.append(r"\nopagebreak")  # or its heading would stand under the table before
        parts.append(_latex_block(block))
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"


def _markdown_text(text: str) -> str:
    # An underscore inside a word, as in most problem names, has no meaning in Markdown.
    escaped = re.sub(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
    return f"**{escaped}**" if isinstance(text, Bold) else escaped


def _markdown_block(block: Block) -> str:
    if isinstance(block, Heading):
        return f"{'#' * block.level} {_markdown_text(block.text)}"
    if isinstance(block, Image):
        return f"![{_markdown_text(block.description)}]({block.stem}.png)"
    if isinstance(block, Table):
        rule = ["---"] * block.n_labels + ["---:"] * (len(block.header) - block.n_labels)
        return "\n".join(
            f"| {' | '.join(map(_markdown_text, row))} |" for row in [block.header, rule, *block.rows]
        )
    return _markdown_text(block)


def _latex_cell(text: str, alignment: str) -> str:
    short = text if len(text) <= _MAX_CELL else f"{text[: _MAX_CELL // 2]}…{text[-_MAX_CELL // 2 :]}"
    cell = rf"\textbf{{{latex_text(short)}}}" if isinstance(text, Bold) else latex_text(short)
    side = "right" if alignment == "l" else "left"
    return rf"\wrapped{{\ragged{side}}}{{{cell}}}" if _n_lines([text]) > 1 else cell


def _n_lines(row: Iterable[str]) -> int:
    """Estimate the height of a row. A character that is set as its number takes the room of nine."""
    widths = (len(text[:_MAX_CELL]) + 8 * latex_text(text[:_MAX_CELL]).count("U+") for text in row)
    return max(1, math.ceil(max(widths) / _CELL_WIDTH))


def _latex_block(block: Block) -> str:
    if isinstance(block, Heading):
        return rf"\{'sub' * (block.level - 1)}section*{{{latex_text(block.text)}}}"
    if isinstance(block, Image):
        size = r"width=\linewidth,height=0.8\textheight,keepaspectratio"
        return rf"\includegraphics[{size}]{{{block.stem}.pdf}}"
    if isinstance(block, Table):
        figures = range(block.n_labels, len(block.header))
        parts = [figures[i : i + _LATEX_COLUMNS] for i in range(0, len(figures) or 1, _LATEX_COLUMNS)]
        return "\n\n".join(_latex_table(block, part) for part in parts)
    return latex_text(block)


def _latex_table(table: Table, figures: range) -> str:
    """Return a tabular for each page. A longtable would need several passes to align its columns."""
    columns, alignments = [*range(table.n_labels), *figures], "l" * table.n_labels + "r" * len(figures)
    header, *rows = ([row[i] for i in columns] for row in [table.header, *table.rows])
    pages: list[list[list[str]]] = [[header]]
    n_lines = _n_lines(header)
    for row in rows:
        n_lines += _n_lines(row)
        if n_lines > _LATEX_LINES and len(pages[-1]) > 1:
            pages.append([header])
            n_lines = _n_lines(header) + _n_lines(row)
        pages[-1].append(row)

    def tabular(page: list[list[str]]) -> str:
        top, *body = (" & ".join(map(_latex_cell, row, alignments)) + r" \\" for row in page)
        start = rf"\fitted{{\begin{{tabular}}[t]{{{alignments}}}\hline"
        return "\n".join([start, top, r"\hline", *body, r"\hline\end{tabular}}"])

    return "\n\n".join(map(tabular, pages))
