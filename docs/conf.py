"""The documentation site: `sphinx-build -W -c docs . build/site`, in the checkout.

The whole checkout is the source folder, so that a relative link works both on the site and among the files.
"""

import importlib
import pkgutil
import re
import shutil
from pathlib import Path

import pymoo_mmode_aid

# Exported for the package's other folders, not for users.
INTERNAL = {"DesignSpace", "check_installed"}
PARTS = {"cli", "solvers"}

project = "pymoo_mmode_aid"
release = pymoo_mmode_aid.__version__
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/*.md", "notebooks/*.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 4
myst_enable_extensions = ["dollarmath"]
nb_execution_mode = "off"
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False


def reference() -> dict[str, list[str]]:
    """Return each public module's classes and functions, each where it is shortest to import."""
    found = [info.name for info in pkgutil.iter_modules(pymoo_mmode_aid.__path__)]
    modules = [project, *(f"{project}.{name}" for name in found if name[0] != "_" and name not in PARTS)]
    pages, seen = {}, set()
    for module in map(importlib.import_module, modules):
        things = {
            name: getattr(module, name) for name in getattr(module, "__all__", []) if name not in INTERNAL
        }
        new = {name: thing for name, thing in things.items() if callable(thing) and thing not in seen}
        seen.update(new.values())
        if new:
            pages[module.__name__] = list(new)
    return pages


def _reference_text() -> str:
    return "".join(
        f"\n## `{module}`\n\n```{{eval-rst}}\n"
        f".. automodule:: {module}\n   :members: {', '.join(names)}\n```\n"
        for module, names in reference().items()
    )


def _navigation(readme: str, pages: set[str]) -> str:
    """Return the side bar: a group for each row of the README's table of the manual, then other pages."""
    rows = re.findall(r"^\| (.+?) \| (\[.*) \|$", readme.partition("\n## Manual\n")[2], re.MULTILINE)
    groups = {caption: re.findall(r"\[([^]]+)\]\(([\w/]+)\.(?:md|ipynb)\)", links) for caption, links in rows}
    listed = {page for links in groups.values() for _, page in links}
    groups["More"] = [("", page) for page in sorted(pages - listed - {root_doc})]
    return "".join(
        f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n"
        + "".join(f"{title} <{page}>\n" if title else f"{page}\n" for title, page in links)
        + "```\n"
        for caption, links in groups.items()
        if links
    )


def _complete_page(app, page, source):
    source[0] = re.sub(r"\[([^]\n]+)\]\([\w./]+/\)", r"\1", source[0])  # the site has no page for a folder
    if page == root_doc:
        source[0] += _navigation(source[0], app.env.found_docs)
    elif page == "docs/api":
        source[0] += _reference_text()


def _add_index(app, error):
    if error is None and app.builder.name == "html":
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", _complete_page)
    app.connect("build-finished", _add_index)
