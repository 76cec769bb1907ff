"""The page: one HTML document that holds the designs, the plotting library and its own code."""

import html
import json
import os
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

from .._checks import check_number, require
from .._decide.alternatives import Alternatives
from .._decide.ranges import Ranges
from .._decide.robustness import Robustness
from .._families.subsets import Subsets, as_subsets, summary_of
from .._files import write_whole
from ._payload import payload

_SCRIPTS = (
    "data question front picking answer listings controls axes scatter parallel table ranges pointer main"
)
_FIT_FRAME = (
    "window.addEventListener('message', (event) => {"
    " if (event.source === this.contentWindow) this.style.height = Number(event.data.pageHeight) + 'px'; });"
    " this.contentWindow.postMessage('height', '*');"
)


class Explorer:
    """What `explore` returns. It shows in Jupyter, and `save` writes it as a file.

    Attributes
    ----------
    subsets : Subsets
        The families on the page.
    """

    def __init__(
        self,
        subsets: Subsets,
        frame: Any = None,
        tolerance: float = 0.05,
        notes: Sequence[str] = (),
        *,
        given: Alternatives | Ranges | Robustness | None = None,
    ):
        self.subsets = subsets
        self._data = json.dumps(payload(subsets, frame, tolerance, notes, given), allow_nan=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page as one HTML file, which needs neither a network nor Python."""
        write_whole(Path(path).expanduser(), self._document())

    def _document(self) -> str:
        return Template(_part("page.html")).substitute(
            style=_part("page.css"),
            data=self._data.replace("<", "\\u003c"),  # so that no name can end the script element
            library=require("plotly.offline", "explore").get_plotlyjs(),
            script='"use strict";\n' + "\n".join(_part(f"{name}.js") for name in _SCRIPTS.split()),
        )

    def _repr_html_(self) -> str:
        # A frame keeps the notebook's styles, its MathJax and its own copy of Plotly away from the page.
        return (
            '<div><iframe title="Equivalent designs" sandbox="allow-scripts allow-downloads" '
            f'style="width: 100%; height: 900px; border: 0" onload="{_FIT_FRAME}" '
            f'srcdoc="{html.escape(self._document())}"></iframe></div>'
        )

    def __repr__(self) -> str:
        return (
            f"{summary_of(self.subsets)[0]}\nThis page shows in a trusted Jupyter notebook. "
            'Elsewhere, call .save("designs.html") and open that file.'
        )


def _part(name: str) -> str:
    return (resources.files(__package__) / "page" / name).read_text(encoding="utf-8")


def check_installed() -> None:
    """Raise the error that names the missing extra now, rather than after a long run."""
    require("plotly", "explore")


def explore(
    res: Any,
    *,
    minimize: Any = None,
    maximize: Any = None,
    variables: Any = None,
    constraints: Any = None,
    roles: Any = None,
    tolerance: float = 0.05,
) -> Explorer:
    """Return an interactive page for choosing among the designs of a run or a table.

    The page holds one question: limits, what to make least or most, and a slack. At each change it shows what
    `shortlist` and `ranges` answer from the same designs, and evaluates nothing. It needs the ``explore``
    extra.

    Parameters
    ----------
    res : pymoo Result, Subsets, DataFrame, Alternatives, Ranges or Robustness
        For plain arrays, or to use your own names, pass what `find_subsets` returns. Given the answer of
        `shortlist`, `ranges`, `alternatives` or `robustness`, the page opens on that question.
    minimize, maximize, variables, constraints, roles : optional
        A DataFrame's columns, as for `find_subsets`. Its index and other columns come along in the table.
    tolerance : float
        The slack that the page opens with, unless the answer that it is given has its own.

    Returns
    -------
    Explorer
        As the last line of a Jupyter cell it shows the page. ``.save(path)`` writes it as a file.
    """
    tolerance = check_number("tolerance", tolerance, 0)
    check_installed()
    given = res if isinstance(res, Alternatives | Ranges | Robustness) else None
    if given is not None:
        res = (given.options if isinstance(given, Robustness) else given).subsets
    subsets = as_subsets(
        res, minimize=minimize, maximize=maximize, variables=variables, constraints=constraints, roles=roles
    )
    return Explorer(subsets, res if hasattr(type(res), "iloc") else None, tolerance, given=given)
