"""A small document of headings, paragraphs, tables and figures, written as Markdown or LaTeX.

All content is plain text and is escaped here, so a user's label can never act as markup.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

_LATEX_COLUMNS = 6  # of means with deviations, across a landscape page
_LATEX_SPECIALS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: "{" + character + "}" for character in "[]*"},  # or a row's \\ would take them as options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "†": r"\dag{}",
}
_LATEX_START = r"""\documentclass{article}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\usepackage{graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\setlength{\tabcolsep}{4pt}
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
    """Return a complete LaTeX document."""
    return "\n\n".join([_LATEX_START, *map(_latex_block, blocks), r"\end{document}"]) + "\n"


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


def _latex_text(text: str) -> str:
    escaped = "".join(_LATEX_SPECIALS.get(character, character) for character in " ".join(text.split()))
    escaped = re.sub("-(?=-)", "-{}", escaped)
    return rf"\textbf{{{escaped}}}" if isinstance(text, Bold) else escaped


def _latex_block(block: Block) -> str:
    if isinstance(block, Heading):
        return rf"\{'sub' * (block.level - 1)}section*{{{_latex_text(block.text)}}}"
    if isinstance(block, Image):
        size = r"width=\linewidth,height=0.85\textheight,keepaspectratio"
        return rf"\includegraphics[{size}]{{{block.stem}.pdf}}"
    if isinstance(block, Table):
        figures = range(block.n_labels, len(block.header))
        parts = [figures[i : i + _LATEX_COLUMNS] for i in range(0, len(figures) or 1, _LATEX_COLUMNS)]
        return "\n\n".join(_latex_table(block, part) for part in parts)
    return _latex_text(block)


def _latex_table(table: Table, figures: range) -> str:
    columns = [*range(table.n_labels), *figures]
    header, *rows = (
        " & ".join(_latex_text(row[i]) for i in columns) + r" \\" for row in [table.header, *table.rows]
    )
    start = r"{\footnotesize\begin{longtable}[l]{" + "l" * table.n_labels + "r" * len(figures) + "}"
    return "\n".join(
        [start, r"\hline", header, r"\hline\endhead", r"\hline\endfoot", *rows, r"\end{longtable}}"]
    )
