"""Many calls of one function as one `map` over a table, so that it is compiled just once."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pe_dsl._forms.data.sequences import map_
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import AWAIT, Literal
from pe_dsl._kernel.terms import App, Constant, Term, operation_of
from pe_dsl._kernel.types import SeqType, TupleType, Type
from pe_dsl._support.source import Site

_MANY = 16


class _LiteralCall(NamedTuple):
    function: Term
    values: tuple[object, ...]
    types: tuple[Type, ...]
    site: Site | None
    outer: Term | None  # the operation `await`, if that is applied to the call's result

    @classmethod
    def of(cls, term: Term) -> _LiteralCall:
        values: tuple[object, ...] = ()
        types: tuple[Type, ...] = ()
        site, outer = None, None
        if isinstance(term, App) and operation_of(term.function) == AWAIT:
            site, outer, term = term.site, term.function, term.argument
        while (
            isinstance(term, App)
            and isinstance(argument := term.argument, Constant)
            and isinstance(argument.meaning, Literal)
        ):
            values, types = (argument.meaning.value, *values), (argument.type, *types)
            site, term = site or term.site, term.function
        return cls(term, values, types, site, outer)

    @property
    def shape(self) -> tuple[object, ...]:
        """The line is a part of it, since a traceback will show that."""
        line = self.site and (self.site.file, self.site.line)
        return id(self.function), id(self.outer), len(self.values), line


def tabulated(terms: Sequence[Term]) -> Term | None:
    """The sequence of these terms, if they are many and differ only in literal arguments."""
    calls = [_LiteralCall.of(term) for term in terms] if len(terms) >= _MANY else []
    if len({call.shape for call in calls}) != 1:
        return None
    function, _, types, site, outer = calls[0]

    def applied(row: Term) -> Term:
        term = function
        for column in range(len(types)):
            term = rules.apply(term, row[column], site)
        return term if outer is None else rules.apply(outer, term, site)

    table = Literal(tuple([call.values for call in calls]))
    return map_(rules.constant(table, SeqType(TupleType(types))), applied)
