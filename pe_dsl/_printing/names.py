"""Names for variables and constants: the user's own, unless one would capture another."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator

from pe_dsl._kernel import scope
from pe_dsl._kernel.scope import Variable, Variables
from pe_dsl._kernel.types import TypeVariable
from pe_dsl._printing.formulas import Token, TokenStyle
from pe_dsl._printing.templates import Global

_KEYWORDS = (
    "let in if then else fix control def type Seq Carrier I True False None "
    "lam llam clam Lam forall exists mu nu"  # of the ASCII notation
)
_REUSED = 3  # x1, x2 and x3 serve again and again; searching further would be quadratic


class NameTable:
    """One name space for a whole text, so that a name never has two meanings in one place."""

    def __init__(self, constants: list[Global], variables: list[Variable]) -> None:
        self._reserved = set(_KEYWORDS.split())  # what no binder may shadow
        self._hints = {v.name for v in variables} | {constant.name for constant in constants}
        self._given: set[str] = set()
        self._counts: dict[str, int] = {}
        self._tokens: dict[Hashable, Token] = {}
        self._holders: dict[str, list[Variable]] = {}  # who has each name, innermost last
        for identity, name in constants:
            if identity not in self._tokens:
                unique = self.fresh(name) if name in self._reserved else name
                self._reserved.add(unique)
                self._tokens[identity] = Token(TokenStyle.CONSTANT, unique)

    def __getitem__(self, named: Variable | Global) -> Token:
        return self._tokens[named.identity if isinstance(named, Global) else named]

    def fresh(self, hint: str) -> str:
        """`hint` and a number: a name that nothing else in the text has or will have."""
        stem = _stem(hint)
        while True:
            self._counts[stem] = count = self._counts.get(stem, 0) + 1
            name = f"{stem}{count}"
            if not (name in self._hints or name in self._given or name in self._reserved):
                self._reserved.add(name)
                return name

    def choose(self, variable: Variable, free: Variables) -> None:
        """Name the variable of a binder in whose body `free` occur. It may shadow any other."""
        self._choose(variable, lambda holder: not scope.contains(free, holder))

    def choose_unique(self, variable: Variable) -> None:
        """Name a variable that is in scope throughout the text. It shadows nothing."""
        if variable not in self._tokens:
            self._choose(variable, lambda _: False)
            self.enter(variable)

    def _choose(self, variable: Variable, may_shadow: Callable[[Variable], bool]) -> None:
        if variable in self._tokens:
            return
        for name in self._candidates(variable.name):
            holders = self._holders.get(name)
            if name not in self._reserved and (not holders or may_shadow(holders[-1])):
                break
        else:
            name = self.fresh(variable.name)
        self._given.add(name)
        underlined = isinstance(variable, TypeVariable) and variable.computation
        self._tokens[variable] = Token(
            TokenStyle.COMPUTATION if underlined else TokenStyle.VARIABLE, name
        )

    def _candidates(self, hint: str) -> Iterator[str]:
        yield hint
        numbered = (f"{_stem(hint)}{number}" for number in range(1, _REUSED + 1))
        yield from (name for name in numbered if name not in self._hints)

    def enter(self, variable: Variable) -> None:
        self._holders.setdefault(self[variable].text, []).append(variable)

    def leave(self, variable: Variable) -> None:
        self._holders[self[variable].text].pop()


def _stem(hint: str) -> str:
    return hint.rstrip("0123456789")
