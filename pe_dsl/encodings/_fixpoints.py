"""The forms of the recursive types, written once for μ and ν and for μ° and ν°.

The computation types use the same constructions as the value types, with linear functions in place
of ordinary ones. Below, F is the functor that the type is a fixed point of. `_functor` derives its
action on functions.
"""

from __future__ import annotations

from collections.abc import Callable

from pe_dsl._forms.calculus.binders import abstraction, argument, lam, type_abstraction
from pe_dsl._forms.calculus.bodies import term_variable
from pe_dsl._forms.calculus.literals import as_term
from pe_dsl._forms.calculus.types import as_type
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Arrow, Lolli, Quantified, Type, instantiate
from pe_dsl._shapes import Former, parts_of
from pe_dsl._support.errors import PETypeError
from pe_dsl._support.traversal import postorder
from pe_dsl.encodings import _church, _packages
from pe_dsl.encodings._elimination import as_branch, branch, split, usage
from pe_dsl.encodings._functor import action
from pe_dsl.encodings._premises import as_computation, as_value, family_of, with_family


def roll(former: Former, layer: object, type: object) -> Term:
    """Applies the constructor F(μF) → μF to `layer`."""
    role, type_role = "the first argument of `roll`", "the second argument of `roll`"
    if type is None:
        layer = as_term(layer, role)
        ty = _infer_inductive(former, layer.type)
    else:
        ty = as_type(type, type_role)
    family = family_of(ty, former, type_role)
    term = argument(layer, instantiate(family, ty), role)
    return _roll(ty, family)(term if ty.is_computation else as_value(term, role))


def unroll(former: Former, inductive: object) -> Term:
    """Applies the destructor μF → F(μF), which is the fold of F(roll) by Lambek's lemma."""
    term, family = with_family(inductive, former, "the argument of `unroll`")
    ty = term.type
    step = action(family, _roll(ty, family))
    return _named("unroll", ty, ty, lambda t: t[instantiate(family, ty)](_exactly(ty, step)))(term)


def fold(former: Former, inductive: object, step: object, returns: object) -> Term:
    """Builds t(R)(step), where t is the tree and step : F(R) → R."""
    term, family = with_family(inductive, former, "the first argument of `fold`")
    if returns is not None:
        result = as_type(returns, "`returns`")
    elif isinstance(step, Term) and isinstance(step.type, Arrow | Lolli):
        result = step.type.codomain
    else:
        raise PETypeError._at(
            "`fold` cannot see the type of its result",
            "The step's parameter has a type that depends on it.",
            "Give it, as in `fold(t, lambda layer: …, returns=R)`.",
        )
    if family.computation:
        types.require_computation(result, "the result of `fold`")
    return term[result](as_step(step, instantiate(family, result), result, term.type, "fold"))


def unfold(former: Former, seed: object, step: object, type: object) -> Term:
    """Packs step : S → F(S) together with a seed of type S, and hides S."""
    ty = as_type(type, "the third argument of `unfold`")
    family = family_of(ty, former, "the third argument of `unfold`")
    start = (as_computation if ty.is_computation else as_value)(seed, "the seed of `unfold`")
    return _unfolding(
        ty, as_step(step, start.type, instantiate(family, start.type), ty, "unfold"), start
    )


def observe(former: Former, coinductive: object) -> Term:
    """Applies νF → F(νF): takes one step, and packs each new seed with the same step."""
    term, family = with_family(coinductive, former, "the argument of `observe`")
    ty = term.type

    def advance(step: Term, seed: Term) -> Term:
        resume = _function(ty, seed.type, lambda s: _unfolding(ty, step, s))
        return action(family, resume)(step(seed))

    return _named("observe", ty, ty, lambda t: with_seed(t, advance))(term)


def with_seed(coinductive: Term, body: Callable[[Term, Term], Term]) -> Term:
    """Unpacks a ν or a ν°, and calls `body` on the step and the seed inside."""
    linear = coinductive.type.is_computation

    def opened(_: Type, both: Term) -> Term:
        parts = parts_of(both.type, Former.COPOWER if linear else Former.PRODUCT)
        assert parts is not None
        return split(both, parts, body, "the use of a seed")

    return _packages.unpack(Former.C_EXISTS if linear else Former.EXISTS, coinductive, opened)


def _roll(ty: Type, family: Quantified) -> Term:
    """λl. ΛX. λk. k(F(λt. t(X)(k))(l))"""
    assert isinstance(ty, Quantified)

    def church(layer: Term) -> Term:
        def at(X: Type) -> Term:
            def folding(k: Term) -> Term:
                return k(action(family, _function(ty, ty, lambda t: t[X](k)))(layer))

            return lam(instantiate(ty, X)._parts[0], folding)

        return type_abstraction(at, ty.computation, "roll")

    return _named("roll", ty, instantiate(family, ty), church)


def _unfolding(ty: Type, step: Term, seed: Term) -> Term:
    together = _church.attach() if ty.is_computation else _church.pair()
    return _packages.package(ty, seed.type, together[step.type, seed.type](step, seed))


def as_step(step: object, domain: Type, codomain: Type, fixpoint: Type, form: str) -> Term:
    """Converts `step` to a function term, which is linear if `fixpoint` is a computation type."""
    role = f"the step of `{form}`"
    function = as_branch(step, domain, usage(fixpoint), form, role)
    with term_variable(function, domain, usage(fixpoint)) as variable:
        body = branch(
            lambda x: argument(function(x), codomain, f"the result of {role}"), [variable], role
        )
    if body.borrowed:
        raise rules.misplaced(body.borrowed[0], f"in {role}", "the step may run many times")
    return body.function


def _function(fixpoint: Type, domain: Type, body: Callable[[Term], Term]) -> Term:
    """Builds an ordinary function if `fixpoint` is a μ or ν, and a linear one for μ° or ν°."""
    return abstraction(domain, body, "lam", usage(fixpoint))


def _exactly(fixpoint: Type, function: Term) -> Term:
    """Converts a linear `function` to an ordinary one, if it is to be the step of a value μ.

    The functorial action at a computation type is linear, but the step of a μ must have a `→` type.
    """
    if isinstance(function.type, Lolli) and not fixpoint.is_computation:
        return lam(function.type.domain, lambda x: function(x))
    return function


def _named(name: str, fixpoint: Type, domain: Type, body: Callable[[Term], Term]) -> Term:
    return _church.named(name + "°" * fixpoint.is_computation, _function(fixpoint, domain, body))


def _infer_inductive(former: Former, layer: Type) -> Type:
    """Finds the type μF, among the parts of `layer`, for which `layer` is F(μF).

    There is at most one, since each of two such types would have to be a proper part of the other.
    """
    for part in postorder(layer, lambda ty: ty._parts):
        match parts_of(part, former):
            case (Quantified() as family,) if (
                not part._loose and instantiate(family, part) == layer
            ):
                return part
    raise PETypeError._at(
        f"`roll` cannot see of which inductive type `{layer}` is a layer",
        "A layer of `μX. B` has the type `B`, with `μX. B` itself in place of `X`.",
        "Give the inductive type, as in `roll(layer, T)`.",
    )
