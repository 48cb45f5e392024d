"""Derives the functorial action of a type, by recursion on the type's structure.

A type is a functor in each variable that occurs only positively in it. `fmap` makes the action
public, and the recursive types need it for `roll`, `unroll` and `observe`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import abstraction, usage_of_argument
from pe_dsl._forms.calculus.literals import as_term, expect
from pe_dsl._forms.data.operators import subscript
from pe_dsl._forms.data.sequences import map_
from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.terms import Term, TermVariable
from pe_dsl._kernel.types import (
    Arrow,
    Free,
    Lolli,
    Quantified,
    SeqType,
    TupleType,
    Type,
    TypeVariable,
)
from pe_dsl._shapes import Former, parts_of
from pe_dsl._support.errors import PETypeError, public
from pe_dsl._support.source import user_site
from pe_dsl._support.traversal import Recursion, trampoline
from pe_dsl.encodings import _church
from pe_dsl.encodings._elimination import case, split, usage
from pe_dsl.encodings._positivity import positive_family, variable_for


@public
def fmap(functor: Callable[[Type], Type], function: Term) -> Term:
    """Maps f : A → B over a type F(X), giving F(f) : F(A) → F(B).

    X must occur only positively in F(X). If f is linear, `functor` is given a computation variable
    for X. The result is a linear function if F(X) is a computation type.

    >>> from pe_dsl import INT, Bang, SeqOf, lam, ret, run
    >>> doubled = fmap(lambda X: Bang(SeqOf(X)), lam(INT, lambda n: n * 2))
    >>> doubled.type, run(doubled(ret([1, 2])))
    (!(Seq Int) ⊸ !(Seq Int), (2, 4))
    """
    role = "the second argument of `fmap`"
    term = as_term(function, role)
    if not isinstance(term.type, Arrow | Lolli):
        raise PETypeError._at(f"{role} must be a function, but has type `{term.type}`")
    rules.require_no_stoup(term, f"in {role}", "that function may be called many times")
    return action(positive_family(functor, isinstance(term.type, Lolli), "fmap"), term)


def action(family: Quantified, function: Term) -> Term:
    """Builds F(`function`), where F is a family that is known to be positive."""
    with variable_for(family) as variable:
        derivation = _Action(variable, function)
        return trampoline(derivation.of(types.instantiate(family, Free(variable)), True))


class _Action:
    """Derives, from f : A → B, a map C[A/X] → C[B/X] for each part C of a type.

    For a part in a negative position, the map goes the other way.
    """

    def __init__(self, variable: TypeVariable, function: Term) -> None:
        arrow = rules.function_type(function)
        self.variable = variable
        X: Type = Free(variable)
        self.known = {(X, True): function}
        self.instances = {(X, True): arrow.domain, (X, False): arrow.codomain}

    def of(self, ty: Type, positive: bool) -> Recursion[Term]:
        if (ty, positive) not in self.known:
            self.known[ty, positive] = yield self._derive(ty, positive)
        return self.known[ty, positive]

    def _instance(self, ty: Type, before: bool) -> Recursion[Type]:
        """C[A/X] if `before`, and otherwise C[B/X].

        The results are cached, because substituting into each part from scratch would take
        quadratic time.
        """
        if not scope.contains(ty._free, self.variable):
            return ty
        if (ty, before) not in self.instances:
            parts = []
            for part in ty._parts:
                parts.append((yield self._instance(part, before)))
            self.instances[ty, before] = types.with_parts(ty, parts)
        return self.instances[ty, before]

    def _derive(self, ty: Type, positive: bool) -> Recursion[Term]:
        source = yield self._instance(ty, positive)
        target = yield self._instance(ty, not positive)

        def function(body: Callable[[Term], Term]) -> Term:
            return abstraction(source, body, "fmap", usage(ty))

        if not scope.contains(ty._free, self.variable):
            return function(lambda x: x)
        if isinstance(ty, Arrow | Lolli):
            before = yield self.of(ty.domain, not positive)
            after = yield self.of(ty.codomain, positive)
            domain, use = target._parts[0], usage_of_argument(ty)
            return function(
                lambda h: abstraction(domain, lambda x: after(h(before(x))), "fmap", use)
            )
        if (items := _items(ty)) is not None:
            maps = []
            for item in items:
                maps.append((yield self.of(item, positive)))
            return function(lambda x: _map_items(x, maps, target))
        assert isinstance(ty, Quantified)
        whole = TermVariable("t", user_site(), source, usage(ty))
        inner = variable_for(ty)
        at_inner = yield self.of(types.instantiate(ty, Free(inner)), positive)
        body = at_inner(rules.use(whole)[Free(inner)])
        return rules.abstract(whole, rules.generalise(inner, body))


def _items(ty: Type) -> Sequence[Type] | None:
    """The component types of `ty`, if it is mapped with its own forms, such as `case` or `let`.

    The general rule for quantifiers would give an equal map for !, × and +, but that map would
    repeat its work at each use of the result.
    """
    if isinstance(ty, SeqType | TupleType):
        return ty._parts
    if (result := types.unbang(ty)) is not None:
        return (result,)
    return parts_of(ty, Former.PRODUCT) or parts_of(ty, Former.SUM)


def _map_items(x: Term, maps: Sequence[Term], target: Type) -> Term:
    if isinstance(target, SeqType):
        return map_(x, maps[0])
    if isinstance(target, TupleType):
        return expect(tuple(f(subscript(x, i)) for i, f in enumerate(maps)), target, "a tuple")
    if target.is_computation:
        return let(x, lambda value: ret(maps[0](value)))
    f, g = maps
    old, new = zip(f.type._parts, g.type._parts, strict=True)
    if parts_of(target, Former.PRODUCT):
        return split(x, old, lambda a, b: _church.pair()[new](f(a), g(b)), "a pair")
    inl, inr = _church.injection(0)[new], _church.injection(1)[new]
    return case(x, old, [lambda a: inl(f(a)), lambda b: inr(g(b))])
