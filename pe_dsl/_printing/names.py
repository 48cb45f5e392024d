"""Names for variables and constants: the user's own, unless one would capture another."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

from pe_dsl._kernel import scope
from pe_dsl._kernel.scope import Variable, Variables
from pe_dsl._kernel.types import TypeVariable
from pe_dsl._printing.formulas import Style, Token
from pe_dsl._printing.templates import Global

_KEYWORDS = (
    "let in if then else fix control def type Seq Carrier I True False None "
    "lam llam clam Lam forall exists mu nu"  # of the ASCII notation
).split()


class Names:
    """One name space for a whole text, so that a name never has two meanings in one place."""

    def __init__(self, constants: Iterable[Global], variables: Iterable[Variable]) -> None:
        constants = list(constants)
        self._reserved = set(_KEYWORDS)  # what no binder may shadow
        self._hints = {v.name for v in variables} | {constant.name for constant in constants}
        self._counts: dict[str, int] = {}
        self._tokens: dict[Hashable, Token] = {}
        self._holders: dict[str, list[Variable]] = {}
        for identity, name in constants:
            if identity not in self._tokens:
                self._tokens[identity] = Token(Style.CONSTANT, self._reserve(name))

    def __getitem__(self, named: Variable | Global) -> Token:
        return self._tokens[named.identity if isinstance(named, Global) else named]

    def fresh(self, hint: str) -> str:
        """`hint` and a number: a name that nothing else in the text has or will want."""
        stem = hint.rstrip("0123456789") or "x"
        while True:
            self._counts[stem] = count = self._counts.get(stem, 0) + 1
            if (name := f"{stem}{count}") not in self._hints:
                return name

    def _reserve(self, hint: str) -> str:
        name = self.fresh(hint) if hint in self._reserved else hint
        self._reserved.add(name)
        return name

    def choose_unique(self, variable: Variable) -> None:
        """Give `variable` a name that no other will have."""
        if variable not in self._tokens:
            self._name(variable, self._reserve(variable.name))

    def choose(self, variable: Variable, free: Variables) -> None:
        """Name the variable of a binder in whose body `free` occur. It may shadow any other."""
        if variable not in self._tokens:
            holders = self._holders.get(variable.name)
            captures = holders and scope.contains(free, holders[-1])
            taken = captures or variable.name in self._reserved
            self._name(variable, self.fresh(variable.name) if taken else variable.name)

    def _name(self, variable: Variable, name: str) -> None:
        underlined = isinstance(variable, TypeVariable) and variable.computation
        self._tokens[variable] = Token(Style.COMPUTATION if underlined else Style.VARIABLE, name)

    def enter(self, variable: Variable) -> None:
        self._holders.setdefault(self[variable].text, []).append(variable)

    def leave(self, variable: Variable) -> None:
        self._holders[self[variable].text].pop()
