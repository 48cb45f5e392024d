"""What `run` calls: compiles a term once, links it to a monad once, and calls it many times.

A short request must take microseconds. So a call's literal arguments are split off and passed to
the code of its function, and the link to each monad is remembered until that monad is changed.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter, is_
from typing import Any, NamedTuple

from pe_dsl._boundary.crossing import OPAQUE, LazyRole
from pe_dsl._compiler.linking.cache import Cache, Links, cache_of, for_a_run, for_a_tracer
from pe_dsl._compiler.linking.link import Link
from pe_dsl._compiler.linking.reuse import reused
from pe_dsl._compiler.plan import Strategy
from pe_dsl._kernel.constants import Literal
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.terms import App, Constant, Term, TypeApp
from pe_dsl._kernel.types import BaseType, Quantified, Type, instantiate, unbang
from pe_dsl._models.budgets import Budget
from pe_dsl._models.meanings import LibraryMonad, method_names
from pe_dsl._models.protocols import Algebra, Monad
from pe_dsl._models.styles import is_tracing
from pe_dsl._support.errors import PETypeError, prepare
from pe_dsl.monads._transformer import layers


def prepared(term: Term) -> tuple[Term, Sequence[object]]:
    """A closed term as the function that `run` compiles, and the arguments that it is given."""
    function, arguments = _split(term)
    if type(getattr(function, "_compiled", None)) is not Cache and (reuse := reused(function)):
        function, arguments = reuse.function, [*reuse.arguments, *arguments]
    return for_a_tracer(function) if is_tracing() else function, arguments


def called(term: Term) -> Term:
    """The function that `run` would compile for this term, if it had met no term like it."""
    function, _ = _split(term)
    return for_a_tracer(function) if is_tracing() else function


def _split(term: Term) -> tuple[Term, list[object]]:
    """f and its literal arguments, so that `run(f(x))` shares its code with `run(f(y))`."""
    function, arguments, returns = term, [], unbang(term.type) is not None
    while True:
        if (
            type(function) is App
            and type(argument := function.argument) is Constant
            and type(argument.meaning) is Literal
        ):
            arguments.append(argument.meaning.value)
        elif not (
            returns and arguments and type(function) is TypeApp and is_data(function.argument)
        ):
            return function, arguments[::-1]
        function = function.function


def link(
    term: Term, monad: Monad, at_an_algebra: bool, budget: Budget | None, max_depth: int
) -> Link:
    cache = cache_of(term)
    meanings = cache.survey.needs.meanings(monad)
    strategy, base = Strategy.of(cache.survey, monad, budget is not None, at_an_algebra)
    own = for_a_run(term, strategy)
    compiled = cache_of(own).code(own, strategy)
    return Link(compiled, monad, base, meanings, budget, max_depth, term=term)


def is_interpreted(term: Term) -> bool:
    """Whether `run` must leave the term to `interpret`: see `obstacles.CONTROL_AT_AN_ALGEBRA`."""
    survey = cache_of(term).survey
    return survey.uses_control and survey.traffic.algebras


class _Aspect(NamedTuple):
    """A snapshot of one layer of a monad, to tell later whether a link to it is still valid."""

    layer: object
    attributes: tuple[object, ...]
    look_up: Callable[[object], object]
    methods: object

    @classmethod
    def of(cls, layer: LibraryMonad, names: Sequence[str]) -> _Aspect:
        look_up = attrgetter(*layer._as_defined[1], *[n for n in names if hasattr(type(layer), n)])
        return cls(layer, tuple(vars(layer).values()), look_up, look_up(type(layer)))


def remembered(term: Term, monad: object, max_depth: int) -> Link | None:
    """The last link of this term to this monad, if nobody has changed the monad since."""
    cache = getattr(term, "_compiled", None)
    if type(cache) is not Cache:
        return None
    if monad is None:
        linked = cache.pure
    else:
        links = getattr(monad, "_links", None) if isinstance(monad, LibraryMonad) else None
        known = links and (links.kept.get(cache.links.age) or cache.links.kept.get(links.age))
        linked, aspects = known or (None, ())
        for layer, attributes, look_up, methods in aspects:
            own = vars(layer).values()
            if (
                len(own) != len(attributes)
                or not all(map(is_, own, attributes))
                or look_up(type(layer)) != methods
            ):
                return None
    return linked if linked and linked.max_depth is max_depth else None


def remember(term: Term, monad: Monad | None, linked: Link) -> None:
    cache = cache_of(term)
    if monad is None:
        cache.pure = linked
        return
    stack = [layer for layer in layers(monad) if isinstance(layer, LibraryMonad)]
    if stack and stack[-1] is list(layers(monad))[-1]:
        if (own := vars(monad).get("_links")) is None:
            own = vars(monad)["_links"] = Links()
            own.first = cache.links.age
        elif own.first not in (None, cache.links.age):
            own.kept.pop(own.first, None)
            own.first = None
        names = [name for op in cache.survey.needs.operations for name in method_names(op)]
        older, younger = sorted([own, cache.links], key=attrgetter("age"))
        younger.keep(older, (linked, [_Aspect.of(layer, names) for layer in stack]))


def result(linked: Link, ty: Type, arguments: Sequence[object], at: Algebra | None) -> Any:
    """What `run` gives for the linked term at these arguments, which has this type."""
    signature = linked.compiled.survey.signature
    if signature is not None and linked.compiled.plan.has_one_entry:
        missing = signature.parameters[len(arguments) :]
        return _function(linked, ty, missing, arguments) if missing else linked.start(*arguments)

    def work() -> Any:
        value = linked.finish(linked.entries["value"](0))
        for argument in arguments:
            value = linked.apply(value, argument)
        return linked.result(value, ty, at)

    return linked.enter(work)


def _function(
    linked: Link, ty: Type, parameters: list[Type], given: Sequence[object]
) -> Callable[..., object]:
    """The Python function for a term that still lacks these parameters. It checks their types."""
    start, count = partial(linked.start, *given) if given else linked.start, len(parameters)
    classes = [
        parameter.cls if isinstance(parameter, BaseType) else None for parameter in parameters
    ]
    first, last = classes[0], classes[-1]

    def checked(arguments: tuple[object, ...]) -> object:
        if not 0 < len(arguments) <= count:
            raise PETypeError._at(f"a function of type `{ty}` is given {len(arguments)} arguments")
        values = [
            linked.from_python(
                argument, its, LazyRole("argument {} of a function of type `{}`", number, ty)
            )
            for number, (argument, its) in enumerate(zip(arguments, parameters, strict=False), 1)
        ]
        if len(values) == count:
            return start(*values)
        rest = ty
        for _ in values:
            rest = _codomain(rest)
        return _function(linked, rest, parameters[len(values) :], [*given, *values])

    def call(*arguments: object) -> object:
        try:
            fits = len(arguments) == count and type(arguments[0]) is first
            if (
                fits
                and type(arguments[-1]) is last
                and (count < 3 or [*map(type, arguments)] == classes)
            ):
                return start(*arguments)
            return checked(arguments)
        except Exception as error:
            prepare(error)
            raise

    return call


def _codomain(ty: Type) -> Type:
    while isinstance(ty, Quantified):
        ty = instantiate(ty, OPAQUE)
    return ty._parts[1]
