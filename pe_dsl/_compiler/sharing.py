"""Code that is written once, for a subterm that is used many times.

Writing a subterm again costs fuel, of which there is some in proportion to the term's size. When
that is spent, each is written once more, as a function, and called. So compiling takes about
linear time, however much the program would compute.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from pe_dsl._compiler import ir
from pe_dsl._compiler.constants import Constants
from pe_dsl._compiler.ir import Block, Local
from pe_dsl._compiler.plan import Plan
from pe_dsl._compiler.static import (
    Arguments,
    End,
    Environment,
    Value,
)
from pe_dsl._compiler.survey import Survey
from pe_dsl._compiler.writer import function_of
from pe_dsl._kernel.constants import Builtin
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.terms import App, Constant, If, Term
from pe_dsl._kernel.types import SeqType
from pe_dsl._traversal import Recursion

_FUEL_PER_NODE, _FUEL_AT_LEAST = 8, 4000


class Sharing(Constants, ABC):
    def __init__(self, survey: Survey, plan: Plan) -> None:
        super().__init__(survey, plan)
        self.shared = survey.shared
        self.fuel = _FUEL_AT_LEAST + _FUEL_PER_NODE * survey.size
        self.entered: set[int] = set()

    def affords(self, term: Term) -> bool:
        """Whether to write the code of `term` here, though it may be written elsewhere too."""
        if id(term) in self.entered:
            return self.fuel > 0
        self.entered.add(id(term))
        return True

    @abstractmethod
    def evaluate(
        self, term: Term, env: Environment, arguments: Any, end: End
    ) -> Recursion[Value]: ...

    def computed(self, term: Term, env: Environment) -> Recursion[Value]:
        """The value of a term that needs code, which is not written again where it has run."""
        home = env.home(term)
        if home.place.repeats != self.place.repeats and _is_costly(term):
            return self._computed_once(term, home, keep=True)
        if id(term) in self.shared:
            return self._computed_once(term, home, keep=False)
        return self.evaluate(term, env, None, None)

    def _computed_once(self, term: Term, home: Environment, keep: bool) -> Recursion[Value]:
        value, place = home.known.get(id(term), (None, None))
        if value is not None and (place is home.place or self.surrounds(place)):
            return value
        place = home.place if id(term) in self.survey.total else self.place
        if place is home.place or (not keep and self.affords(term)):
            with self.at(place):
                value = yield self.evaluate(term, home, None, None)
        else:
            value = yield self.cached(term, home, None)
        home.known[id(term)] = value, place
        return value

    def cached(self, term: Term, home: Environment, arguments: Arguments) -> Recursion[Value]:
        """Code that evaluates a term when it is first needed, and then keeps it in a list."""
        if ("cell", id(term)) not in home.known:
            cell, fill = ir.let(home.place.block.statements, "[]"), function_of()
            home.known["cell", id(term)] = cell, fill
            with self.writing_for_reuse(fill) as block:
                self.place.repeats = home.place.repeats
                block.values = [
                    (yield self.atom((yield self.evaluate(term, home, arguments, None))))
                ]
                ir.do(block.statements, "{0}.append({1})", cell, block.values[0])
        cell, fill = home.known["cell", id(term)]
        full, filled, result = Block(), Local(), Local()
        full.values = [ir.let(full.statements, "{0}[0]", cell)]
        steps = [ir.Guard([], [cell], [full]), ir.Call([filled], function=fill)]
        self.statements.append(ir.Scope([result], (), [Block([], steps, [filled])]))
        return result


def _is_costly(term: Term) -> bool:
    """Whether a term gives data that is worth keeping, rather than computing each time round."""
    head = term
    while type(head) is App:
        head = head.function
    if type(head) is Constant and type(builtin := head.meaning) is Builtin:
        copies = type(term.type) is SeqType and builtin.name in ("+", "*", "slice", "characters")
        return (copies or builtin.name in ("map", "fold")) and is_data(term.type)
    return type(term) is not If and is_data(term.type)
