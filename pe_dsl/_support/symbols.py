"""The paper's symbols, and how to spell them where Unicode cannot be shown.

Both the printer and the messages of errors use these symbols, so this module lies below the two.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Mapping
from functools import cache

# Unicode: (ASCII, LaTeX). The LaTeX needs amsmath and amssymb, and MathJax reads it too.
SYMBOLS = {
    "→": ("->", r"\to "),
    "⊸": ("-o", r"\multimap "),
    "⊸ᶜ": ("-oc", r"\multimap^{c} "),
    "λ": ("lam ", r"\lambda "),
    "λ°": ("llam ", r"\lambda^{\circ} "),
    "λᶜ": ("clam ", r"\lambda^{c} "),
    "Λ": ("Lam ", r"\Lambda "),
    "∀": ("forall ", r"\forall "),
    "∃": ("exists ", r"\exists "),
    "∃°": ("exists^ ", r"\exists^{\circ} "),
    "μ": ("mu ", r"\mu "),
    "μ°": ("mu^ ", r"\mu^{\circ} "),
    "ν": ("nu ", r"\nu "),
    "ν°": ("nu^ ", r"\nu^{\circ} "),
    "°": ("^", r"^{\circ}"),
    "ᶜ": ("c", "^{c}"),
    "×": ("*", r"\times "),
    "⊕": ("(+)", r"\oplus "),
    "⊗": ("(*)", r"\otimes "),
    "·": ("@", r"\cdot "),
    "‹": ("`", r"\langle "),
    "›": ("`", r"\rangle "),
    "⊢": ("|-", r"\vdash "),
    "–": ("-", "{-}"),
    "…": ("...", r"\ldots "),
    "⋮": (":", r"\vdots "),
    "′": ("'", "'"),
    "∘": ("o", r"\circ "),
    "∈": ("in", r"\in "),
    "∧": ("/\\", r"\wedge "),
    "∨": ("\\/", r"\vee "),
    "⇒": ("=>", r"\Rightarrow "),
    "⇔": ("<=>", r"\Leftrightarrow "),
    "⟶": ("-->", r"\longrightarrow "),
    "↦": ("|->", r"\mapsto "),
    "↔": ("<->", r"\leftrightarrow "),
    "⊆": ("<=", r"\subseteq "),
    "≈": ("~", r"{\approx} "),
    "∀°": ("forall^ ", r"\forall^{\circ} "),
    "≅": ("~=", r"\cong "),
    "⟦": ("[[", r"[\![ "),
    "⟧": ("]]", r"]\!] "),
    "β": ("beta", r"\beta "),
    "η": ("eta", r"\eta "),
    "Γ": ("Gamma", r"\Gamma "),
    "Δ": ("Delta", r"\Delta "),
    "├─ ": ("+- ", r"\bullet\ "),
    "└─ ": ("`- ", r"\bullet\ "),
    "│  ": ("|  ", r"\quad "),
    "█": ("#", r"\blacksquare "),
}


def replacing(table: Mapping[str, str]) -> Callable[[str], str]:
    """A function that replaces each key of the table in a text. The longest key wins."""
    pattern = re.compile("|".join(map(re.escape, sorted(table, key=len, reverse=True))))
    return lambda text: pattern.sub(lambda found: table[found[0]], text)


def escaped(text: str) -> str:
    return text.encode("ascii", "backslashreplace").decode()


@cache
def _ascii_symbols() -> Callable[[str], str]:
    return replacing({symbol: forms[0] for symbol, forms in SYMBOLS.items()})


def in_ascii(text: str) -> str:
    """The text with each symbol spelled in ASCII. An underlined name gets a `'` in front."""
    if text.isascii():
        return text
    marked = re.sub(r"((?:\w\u0332)+)", r"'\1", text)
    return escaped(_ascii_symbols()(marked).replace("\u0332", ""))


def terminal_shows(text: str) -> bool:
    """Whether standard output can encode the text, and `PE_DSL_ASCII` does not ask for ASCII."""
    if os.environ.get("PE_DSL_ASCII", "0") not in ("", "0"):
        return False
    try:
        text.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except (UnicodeError, LookupError):
        return False
    return True
