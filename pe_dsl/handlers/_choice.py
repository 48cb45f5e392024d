"""Choice, as a handler that resumes once for each option."""

from __future__ import annotations

from typing import Any, ClassVar

from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import Lam, if_, lam
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._forms.calculus.literals import call
from pe_dsl._forms.data.logs import LOG, empty_log, entries, extended
from pe_dsl._forms.data.sequences import fold, for_each
from pe_dsl._forms.sequencing import library_term
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import INTRINSIC, LIFT, Builtin, Operation, Standing
from pe_dsl._kernel.ranges import IS_SHORT
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import ANY, BOOL, UNIT, SeqType, Type, bang
from pe_dsl._models.faults import as_list, require_few_options, too_many_results
from pe_dsl._support.errors import public
from pe_dsl.effects import choose, fail
from pe_dsl.effects._choice import CHOOSE, FAIL
from pe_dsl.handlers._handle import Clause, handled, handler, on
from pe_dsl.handlers._layers import Demand, Layer, Unary, python

FOUND = Operation("found", 1, declaration=INTRINSIC)
"""The operation, of type Any → !Unit, by which a lazy search gives the engine each result."""


@public
def solutions(body: Term) -> Term:
    """The sequence of the results of `body`, over every `choose` and `or_`, depth first.

    >>> from pe_dsl import run
    >>> run(solutions(let(choose([1, 2]), lambda x: choose([x, -x]))))
    (1, -1, 2, -2)
    """
    computation, result = handled(body, "solutions")
    return _solutions()[result](computation)


@library_term
def _solutions() -> Term:
    def around(X: Type, body: Term) -> Term:
        clauses = [
            on(
                choose,
                lambda xs, resume: lambda log: fold(xs, log, lambda found, x: resume(x, found)),
            ),
            on(fail, lambda _: lambda log: ret(log)),
        ]
        search = handler(
            body, clauses, lambda x: lam(LOG, lambda log: ret(extended(log, x))), Standing.PROGRAM
        )
        return let(search(empty_log()), lambda log: ret(entries(log, X)))

    return rules.define("solutions", Lam(lambda X: lam(bang(X), lambda m: around(X, m))))


def is_choice(operation: Operation) -> bool:
    return operation in (CHOOSE, FAIL)


def _depth_first() -> list[Clause]:
    return [on(choose, lambda xs, resume: for_each(xs, resume)), on(fail, lambda _: ret(None))]


@library_term
def _layer() -> Term:
    """Builds the handler for `ListMonad`, which appends each result to one Python list.

    Changing the list in place is safe because this is the outermost handler, so that no other
    handler can resume it twice.
    """
    options = SeqType(ANY)

    def around(body: Term, limit: Term, found: Term) -> Term:
        def each(xs: Term, resume: Term) -> Term:
            check = call(_FEW_OPTIONS, UNIT, xs, limit)
            return let(ret(check), lambda _: for_each(xs, resume))

        clauses = [
            on(choose, each),
            on(fail, lambda _: ret(None)),
            on(
                performing(LIFT, [ANY], ANY),
                lambda m, k: for_each(python(as_list, m, returns=options), k),
            ),
        ]

        def keep(x: Term) -> Term:
            has_room = call(Builtin("has_room", 2, "len({0}) < {1}"), BOOL, found, limit)
            append = call(Builtin("append", 2, "{0}.append({1})"), UNIT, found, x)
            return if_(has_room, ret(append), ret(python(_full, limit, returns=UNIT)))

        return let(handler(body, clauses, keep, Standing.LAYER), lambda _: ret(found))

    new = ret(call(Builtin("new_list", 0, "[]"), ANY))
    term = lam(bang(ANY), lambda m: lam(ANY, lambda n: let(new, lambda found: around(m, n, found))))
    return rules.define("list", term)


def _require_few(options: object, limit: int) -> None:
    require_few_options(options, "ListMonad", limit)


_FEW_OPTIONS = Builtin(
    "few_options", 2, f"None if {IS_SHORT} else {{f}}({{0}}, {{1}})", _require_few
)


def _full(limit: int) -> Any:
    raise too_many_results("ListMonad", limit)


class ChoiceLayer(Layer):
    """`ListMonad` as a handler. It is the outermost layer, and its input is the monad's limit."""

    waits_as: ClassVar[tuple[str, str] | None] = ("limited", "limit")

    def around(self, body: Term, given: Term, demand: Demand) -> Term:
        return _layer()(body, given)

    def reflect(self, computation: Term, beneath: Unary) -> Term:
        return beneath(computation)


@library_term
def _search_layer() -> Term:
    found = performing(FOUND, [ANY], UNIT)
    search = lam(
        bang(ANY), lambda m: handler(m, _depth_first(), lambda x: found(x), Standing.LAYER)
    )
    return rules.define("search", search)


class SearchLayer(ChoiceLayer):
    """A depth-first `SearchMonad` as a handler, which performs `FOUND` for each result."""

    waits_as = None

    def around(self, body: Term, given: Term, demand: Demand) -> Term:
        return _search_layer()(body)
