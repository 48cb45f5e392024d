"""Makes the type checks in a program count as effects, so that no rule drops or moves one.

Where an untyped value meets an annotation, the term has a pure function that checks the value.
The check may raise, and the program may catch that error. But β drops a pure argument that is not
used, so `await as_int(x); return 0` would equal `return 0`. Before any rule is applied, each check
therefore gets a step of its own, in front of the computation that makes the check.
"""

from __future__ import annotations

from collections.abc import Sequence

from pe_dsl._forms.python.steps import step
from pe_dsl._forms.sequencing import sequence
from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.constants import Primitive
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.substitution import substitute
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Constant,
    Definition,
    If,
    Term,
    TermVariable,
    TypeAbs,
    TypeApp,
    Var,
    children,
    subterms,
)
from pe_dsl._kernel.types import UNIT, Type
from pe_dsl._support.source import HERE
from pe_dsl._support.traversal import Recursion, postorder, trampoline
from pe_dsl.equality._binders import bind, renamed
from pe_dsl.equality._constants import is_type_check

_PASSED = step("_0", 1, name="check")


def with_checks_as_steps(root: Term) -> Term:
    """`root` with `let _ = ‹check›(c) in …` around each computation that evaluates a check c."""
    affected: set[int] = set()
    for node in subterms(root):
        if _may_fail(node) or any(id(child) in affected for child in children(node)):
            affected.add(id(node))
    if not affected:
        return root
    terms: dict[Variable, Term] = {}
    tys: dict[Variable, Type] = {}
    done: dict[int, Term] = {}

    def copy(term: Term) -> Recursion[Term]:
        if term._free is None and id(term) not in affected:
            return term
        if id(term) in done:
            return done[id(term)]
        match term:
            case Var(variable):
                result = terms.get(variable, term)
            case Abs(old, body) | TypeAbs(old, body):
                result = bind([renamed(old, terms, tys)], (yield copy(body)), contract=False)
            case App(function, argument, site):
                function, argument = (yield copy(function)), (yield copy(argument))
                result = _after_checks(argument, rules.apply(function, argument, site))
            case TypeApp(function, ty):
                result = rules.specialise((yield copy(function)), types.substitute(ty, tys))
            case If(test, then, other):
                test = yield copy(test)
                whole = rules.branch(test, (yield copy(then)), (yield copy(other)))
                result = _after_checks(test, whole)
            case Definition(_, body):
                result = yield copy(body)
            case _:
                free = scope.members(term._free)
                result = substitute(term, {x: tys[x] for x in free if x in tys})
        done[id(term)] = result
        return result

    return trampoline(copy(root))


def _may_fail(term: Term) -> bool:
    """Whether the term is a call of a type check that some value does not pass."""
    return type(term) is App and is_type_check(term.function) and not types.is_dynamic(term.type)


def _after_checks(operand: Term, whole: Term) -> Term:
    """`whole`, after a step for each check that is made when its `operand` is evaluated."""

    def evaluated_with(term: Term) -> Sequence[Term]:
        is_delayed = term.type.is_computation or isinstance(term, Abs | TypeAbs | Definition)
        return () if is_delayed else children(term)

    if not whole.type.is_computation or whole._stoup:
        return whole
    for check in reversed([*filter(_may_fail, postorder(operand, evaluated_with))]):
        assert isinstance(check, App) and isinstance(check.function, Constant)
        assert isinstance(check.function.meaning, Primitive)
        passed = TermVariable("_", check.function.meaning.site or HERE, UNIT)
        whole = sequence(_PASSED(UNIT, check), passed, whole, "a type check")
    return whole
