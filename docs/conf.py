"""The manual as a site: ``sphinx-build -W docs build/site``."""

from importlib.metadata import version as version_of
from typing import Any

project = "ssbio_abm"
release = version = version_of("ssbio-abm")
copyright = "the ssbio_abm developers, under the MIT licence"

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
html_theme = "furo"
html_title = f"ssbio_abm {release}"

smartquotes = False  # or --target would begin with a dash
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 300

default_role = "literal"  # `name` in a docstring
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False


def _readme_is_the_front_page(_app: Any, _page: str, source: list[str]) -> None:
    source[0] = source[0].replace("(../README.md", "(/index.md")


def setup(app: Any) -> None:
    app.connect("source-read", _readme_is_the_front_page)
