"""Sphinx's settings for `make site`, which builds the README and this folder into `site/`."""

import re
from pathlib import PurePosixPath

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

import gossipsim

project = "gossipsim"
release = gossipsim.__version__
html_title = f"{project} {release}"
html_theme = "furo"
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # a browser fetches no excerpts for a site that is on disk

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md"]
exclude_patterns = [".*", "site"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
highlight_language = "none"
default_role = "code"  # docstrings mark code with single backticks, as Markdown does
autodoc_default_options = {"members": True, "member-order": "bysource"}
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_attr_annotations = False

LINK = re.compile(r"\[[^]]+\]\(([^)#]+\.md)\)")


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """The tables in which a README lists pages become the navigation."""
    if PurePosixPath(page).name != "README":
        return
    for row in re.findall(r"^\|.*", source[0], re.M):
        heading = row.split("|")[1].strip()
        if pages := LINK.findall(row):
            caption = [] if LINK.search(heading) else [f':caption: "{heading}"']
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", *caption, *pages, "```\n"])


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_navigation)
