"""Typing derivations and distributions to look at, and any of them as text, LaTeX or HTML.

Types, terms, and what this module makes show by themselves in a terminal and in Jupyter.
"""

from pe_dsl.display._derivations import Derivation, derivation
from pe_dsl.display._distributions import distribution
from pe_dsl.display._formats import expanded, to_ascii, to_html, to_latex, to_text

__all__ = [
    "Derivation",
    "derivation",
    "distribution",
    "expanded",
    "to_ascii",
    "to_html",
    "to_latex",
    "to_text",
]
