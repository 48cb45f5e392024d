"""Prints CBPV phrases and types in CBPV's own notation.

The PE translation cannot be used for that, because it has lost `thunk`, `force` and `U`.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from pe_dsl._kernel.scope import Variable
from pe_dsl._support.numerals import full_repr

# The levels of precedence, from the loosest to the tightest.
BINDER, SUM, PRODUCT, APPLICATION, ATOM = range(5)

_GAP = re.compile(r"\{(\d)\}")
_LONGEST = 4000  # phrases share parts, so the whole text may be exponentially long


class PhraseText:
    """The text of a phrase, as a template and the parts that fill its gaps.

    `level` is the phrase's precedence. A gap is written `{n}`, and puts parentheses around a part
    whose precedence is below n. A part is another notation, a variable, a string to copy, or any
    other object, whose `repr` is used.
    """

    __slots__ = ("level", "parts", "template")

    def __init__(self, level: int, template: str, *parts: object) -> None:
        self.level = level
        self.template = template
        self.parts = parts

    @classmethod
    def call(cls, name: object, *arguments: PhraseText) -> PhraseText:
        gaps = f"({', '.join(['{0}'] * len(arguments))})" if arguments else ""
        return cls(ATOM, "{0}" + gaps, name, *arguments)

    def __str__(self) -> str:
        text = ""
        for word in self._words():
            text += word
            if len(text) > _LONGEST:
                return text[:_LONGEST] + "…"
        return text

    def _words(self) -> Iterator[str]:
        names: dict[Variable, str] = {}
        pending: list[tuple[object, int]] = [(self, BINDER)]
        while pending:
            part, level = pending.pop()
            if isinstance(part, PhraseText):
                pending += reversed(part._pieces(bracketed=part.level < level))
            elif isinstance(part, Variable):
                if part not in names:
                    names[part] = _fresh(part.name, set(names.values()))
                yield names[part]
            else:
                yield part if isinstance(part, str) else full_repr(part)

    def _pieces(self, bracketed: bool) -> list[tuple[object, int]]:
        first, *rest = _GAP.split(f"({self.template})" if bracketed else self.template)
        pieces: list[tuple[object, int]] = [(first, BINDER)]
        for part, level, text in zip(self.parts, rest[::2], rest[1::2], strict=True):
            pieces += [(part, int(level)), (text, BINDER)]
        return pieces


def _fresh(hint: str, taken: set[str]) -> str:
    numbered = (f"{hint}{number}" for number in itertools.count(1))
    return next(name for name in itertools.chain([hint], numbered) if name not in taken)
