"""Formulas: what is to be shown, apart from the notation that will spell it.

A plain string is mathematics in its Unicode form, such as `" → "`. Anything that a user wrote
is a `Token`, which no notation takes for mathematics.
"""

from __future__ import annotations

import enum
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from pe_dsl._support.numerals import full_repr

_ENDLESS = 10**9  # the width of what never fits on a line
_DEEPEST = 40  # indentation stops here, or a deep term's text would grow quadratically


class Level(enum.IntEnum):
    """How tightly a phrase holds together. The operators of terms rank as they do in Python."""

    BINDER = enum.auto()  # reaches as far to the right as it can
    ARROW = enum.auto()
    COMPARISON = enum.auto()
    OR = enum.auto()
    XOR = enum.auto()
    AND = enum.auto()
    SHIFT = enum.auto()
    SUM = enum.auto()
    PRODUCT = enum.auto()
    SIGN = enum.auto()
    POWER = enum.auto()
    FORMER = enum.auto()  # Seq A
    BANG = enum.auto()
    ATOM = enum.auto()  # a name, a bracket or an application


class TokenStyle(enum.Enum):
    VARIABLE = enum.auto()
    COMPUTATION = enum.auto()  # a variable for a computation type: underlined
    CONSTANT = enum.auto()
    KEYWORD = enum.auto()
    CODE = enum.auto()  # Python's text for a value
    PROSE = enum.auto()


class Token(NamedTuple):
    style: TokenStyle
    text: str


class Break(NamedTuple):
    """Where a phrase that is too wide starts a new line, `indent` further in than it began.

    A `soft` break is taken only if the next part does not fit. One with no `flat` form always is.
    """

    indent: int = 0
    flat: str | None = " "
    soft: bool = False


NEWLINE = Break(flat=None)


class Phrase:
    """Parts side by side. If one of a run of `chained` phrases breaks, the rest do too."""

    __slots__ = ("chained", "level", "parts", "width")

    def __init__(
        self, *parts: Formula | Break, level: Level = Level.ATOM, chained: bool = False
    ) -> None:
        # A → ∀X. B swallows what follows it, just as ∀X. B does.
        self.level: Level = min(level, _level(parts[-1])) if parts else level
        self.parts = parts
        self.chained = chained
        self.width: int = min(sum(map(width, parts)), _ENDLESS)


Formula: TypeAlias = str | Token | Phrase


def _level(part: Formula | Break) -> Level:
    return part.level if isinstance(part, Phrase) else Level.ATOM


def width(part: Formula | Break) -> int:
    """How many characters it takes on one line."""
    if isinstance(part, str):
        return len(part)
    if isinstance(part, Token):
        return len(part.text)
    if isinstance(part, Phrase):
        return part.width
    return _ENDLESS if part.flat is None else len(part.flat)


def operand(formula: Formula, level: Level) -> Formula:
    """`formula`, for a place that needs `level`. No other function decides on parentheses."""
    return formula if _level(formula) >= level else Phrase("(", formula, ")")


def joined(separator: Formula | Break, formulas: Iterable[Formula]) -> Phrase:
    return Phrase(*[part for formula in formulas for part in (separator, formula)][1:])


def code(value: object) -> Token:
    """A Python value, by its `repr`. Printing must not fail, even where that does."""
    return Token(TokenStyle.CODE, full_repr(value))


def abridged(formula: Formula, room: int) -> Formula:
    """`formula` in about `room` characters, with … for its longest parts."""
    if width(formula) <= room or isinstance(formula, str):
        return formula
    if isinstance(formula, Token):
        return Phrase(Token(formula.style, formula.text[: max(room, 8)]), "…")
    # Each phrase pays for its own symbols, so the room runs out and the recursion is shallow.
    own = sum(width(part) for part in formula.parts if not isinstance(part, Phrase))
    inner = sorted((part for part in formula.parts if isinstance(part, Phrase)), key=width)
    room -= max(own, 1)
    if room < len(inner):
        return "…"
    short: dict[int, Formula] = {}
    for done, part in enumerate(inner):
        short[id(part)] = abridged(part, room // (len(inner) - done))
        room -= width(short[id(part)])
    return Phrase(*[short.get(id(part), part) for part in formula.parts], level=formula.level)


def lines(formula: Formula, page: int | None) -> Iterator[tuple[int, list[str | Token]]]:
    """Each line's indentation and contents, on a page of that width or an endless one."""
    page = _ENDLESS - 1 if page is None else page
    line: list[str | Token] = []
    margin = column = 0
    # A phrase under way, its next place, its indentation, and whether it is broken.
    pending = [(Phrase(formula), 0, 0, False)]
    while pending:
        phrase, start, base, broken = pending.pop()
        parts = phrase.parts
        for place in range(start, len(parts)):
            part = parts[place]
            if isinstance(part, Phrase):
                last = place == len(parts) - 1
                follows = broken and last and phrase.chained and part.chained
                if not last:
                    pending.append((phrase, place + 1, base, broken))
                pending.append((part, 0, margin, follows or column + part.width > page))
                break
            if isinstance(part, Break):
                if broken and not (part.soft and column + width(parts[place + 1]) < page):
                    yield margin, line
                    line = []
                    margin = column = min(base + part.indent, _DEEPEST)
                    continue
                part = part.flat or ""
            line.append(part)
            column += width(part)
    yield margin, line
