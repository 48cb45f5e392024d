"""A call of a program as a term, from arguments that are terms or Python's own objects."""

from __future__ import annotations

import ast
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence, Set
from functools import cached_property
from types import FunctionType, MethodType
from typing import Any

from pe_dsl._forms.calculus.binders import argument
from pe_dsl._forms.calculus.literals import as_term, call, expect, stands_for_term
from pe_dsl._forms.python.coroutines import generator_of
from pe_dsl._forms.python.gradual import as_python, coerced, is_plain, literal, packed
from pe_dsl._forms.python.hidden_terms import hides_variable
from pe_dsl._forms.python.spellings import as_is
from pe_dsl._forms.python.steps import step
from pe_dsl._forms.sequencing import sequence
from pe_dsl._heap.layouts import Kept
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import Builtin
from pe_dsl._kernel.data import Mismatch, admit
from pe_dsl._kernel.terms import Program, Term, TermVariable
from pe_dsl._kernel.types import DYNAMIC, BaseType, TupleType, Type, TypeVariable
from pe_dsl._models.mutability import may_change
from pe_dsl._programs.analysis.functions import Function
from pe_dsl._programs.checking.signatures import Signature, Variant, erased, infer
from pe_dsl._programs.checking.values import exact_class, exactly, scalar
from pe_dsl._programs.source.methods import hides_a_method
from pe_dsl._programs.source.surroundings import Assumption
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.errors import PETypeError, describe
from pe_dsl._support.source import HERE, user_site

_LIST, _DICT = Builtin("list", 1, "list({0})"), Builtin("dict", 1, "dict({0})")
_AS_IT_IS_NOW = step("_0.copy() if type(_0) in (list, dict, set) else _0", 1, name="copy")


class Callee(Kept, ABC):
    """Anything that is called as a program is: a program, an inner one, or an operation.

    `methods` has, for the place of each parameter, the methods of that argument which the body
    awaits. If the argument's class is known, those calls are compiled in place.
    """

    name: str
    parameters: Sequence[str]
    signature: Signature
    bind: Callable[..., tuple[object, ...]]
    methods: Mapping[int, Set[str]]
    first: Program | None = None  # the term that the decorator gave
    has_variants = True
    takes_sent_values = False  # whether it is a stream that uses the value of a `yield`
    consulted: Sequence[int] = ()  # as `consulted_parameters` gives
    examined: Set[int] = frozenset()  # as `examined_parameters` gives

    @abstractmethod
    def term(self, variant: Variant = ()) -> Term: ...

    @property
    def python_function(self) -> Any:  # mypy would take a `FunctionType` here for a method
        """The function that CPython can run in place of the term, or else `None`."""
        return None

    def standing(self) -> Sequence[Assumption] | None:
        """The assumptions on which it is known to have no mistake; `None` if they have lapsed."""
        return ()

    def analysed(self) -> Function | None:
        """The analysis of its body, if it has one."""
        return None

    def shows_to_python(self, place: int) -> bool:
        """Whether Python code may see an argument, here or in a program that it is passed on to."""
        is_for_a_fake = not self.has_variants and is_plain(self.signature.parts()[place])
        return place in self.examined or is_for_a_fake

    def receiving(self, call: ast.Call, skipped: int = 0) -> list[tuple[ast.expr, int]]:
        """Each argument that a call of it has, with its parameter's place, as far as that is sure.

        The first `skipped` parameters have already been given values, as `self` has in a method.
        """
        places = {name: place for place, name in enumerate(self.parameters)}
        placed = zip(call.args, range(skipped, self.bind.__code__.co_argcount), strict=False)
        return [*placed, *[(it.value, places[it.arg]) for it in call.keywords if it.arg in places]]

    def __reduce__(self) -> tuple[object, ...]:
        raise PETypeError._at(
            f"`{self.name}` is a part of another program, so it cannot be pickled"
        )

    def _as_term(self) -> Term:
        return self.term()

    def _answering(self, answer: Type, arguments: Sequence[Term]) -> Term:
        """The call of this program as a handler's clause.

        If its result has no declared type, it gets the handler's answer type. Then no conversion
        follows a last `await resume(…)`, which so stays a tail call.
        """
        given = [*arguments]

        def called(places: Sequence[int]) -> Term:
            if not places:
                return self.applied(self.values(given, {}), types.unbang(answer))
            x = TermVariable("x", HERE, (old := given[places[0]]).type)
            given[places[0]] = rules.use(x)
            return sequence(_AS_IT_IS_NOW(old.type, old), x, called(places[1:]), "a clause")

        own = [place for place in self.consulted if place < len(given) - 1]
        return called([p for p in own if is_plain(given[p].type) and may_change(given[p].type)])

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(self.bind)

    def __call__(self, /, *arguments: object, **named: object) -> Term:
        return self.applied(self.values(arguments, named))

    @property
    def is_positional(self) -> bool:
        """Whether every parameter can be given by position, so that there are no stars."""
        return self.bind.__code__.co_argcount == self.signature.arity

    @property
    def has_options(self) -> bool:
        """Whether it has defaults or stars, so that the number of arguments may vary."""
        return not self.is_positional or bool(self.bind.__defaults__)

    def is_partial(self, count: int) -> bool:
        """Whether a call with so many arguments lacks a required one."""
        return count < self.bind.__code__.co_argcount - len(self.bind.__defaults__ or ())

    def values(self, arguments: Sequence[object], named: Mapping[str, object]) -> Sequence[object]:
        try:
            return self.bind(*arguments, **named)
        except TypeError as error:
            raise PETypeError._at(str(error)) from None

    def for_objects(self, values: Sequence[object]) -> Term:
        """The variant of the term that takes these Python objects with no conversion."""
        variant = self._on_objects
        for place in self.methods:
            if not hides_a_method(values[place]):
                variant = (*variant, (place, type(values[place])))
        return self.term(variant)

    @cached_property
    def direct_arity(self) -> int:
        """With so many arguments, by place, the plain term takes a call's objects as they are.

        It is -1 if every call needs more work: to bind its arguments, or to pick a variant.
        """
        is_direct = self.is_positional and not (self.methods or self._on_objects)
        return self.signature.arity if is_direct and not self.signature.is_stream else -1

    def called_natively(self, values: Sequence[object]) -> object:
        """What the undecorated function gives for these values, or `None` if it cannot stand in."""
        return None

    def latest(self) -> Term:
        """The same as `term()`, for a call at run time, which must be quick."""
        return self.term()

    @cached_property
    def _on_objects(self) -> Variant:
        parts = enumerate(self.signature.parts()[: None if self.gives_a_term else -1])
        return tuple([(place, DYNAMIC) for place, ty in parts if not is_plain(ty)])

    @property
    def gives_a_term(self) -> bool:
        """Whether its result is declared to be a function or a computation.

        Python code must be given that result as the object that was returned, such as a task. So a
        call whose result Python may see asks for a variant that returns `DYNAMIC`.
        """
        result = self.signature.parts()[-1]
        is_other = self.signature.is_stream or result == C_ZERO or is_plain(result)
        return self.has_variants and not is_other

    def applied(self, values: Sequence[object], returns: Type | None = None) -> Term:
        signature = self.signature
        declared = signature.parts()
        terms = [self._term(v, declared[i], i) for i, v in enumerate(values)]
        found: dict[TypeVariable, Type] = dict.fromkeys(signature.unseen, DYNAMIC)
        for ty, term in zip(declared, terms, strict=False) if signature.variables else ():
            infer(ty, term.type, found)
        instance = {variable: found.get(variable, DYNAMIC) for variable in signature.variables}
        if instance:
            declared = [types.substitute(ty, instance) for ty in declared]  # type: ignore[arg-type]
        variant = self._variant(declared, terms, returns) if self.has_variants else ()
        function, site = self.term(variant), user_site()
        for ty in () if variant else instance.values():
            function = rules.specialise(function, ty)
        for place, term in enumerate(terms):
            wanted = rules.function_type(function).domain
            if term.type is not wanted:
                term = self._fitted(term, wanted, place)
            function = rules.apply(function, term, site)
        return function

    def _role(self, place: int) -> str:
        return f"argument `{self.parameters[place]}` of `{self.name}`"

    def _fitted(self, term: Term, ty: Type, place: int) -> Term:
        found = coerced(term, ty, self._role(place))
        return expect(term, ty, self._role(place)) if found is None else found

    def _term(self, value: object, ty: Type, place: int) -> Term:
        if type(ty) is BaseType and type(value) is ty.cls and scalar(ty):
            return literal(value, ty)
        program = value.__func__ if type(value) is MethodType else value
        if type(program) is Program:
            has_options = program.author.has_options and types.unbang(ty) is None
            if has_options or self.shows_to_python(place):
                return literal(value)  # so that it is called as Python calls it, and is itself
        if (generator := generator_of(value)) is not None and generator.source is None:
            value = generator  # Python has begun to read this stream, so only the rest is left
        if _has_terms(value):
            return _built(value, ty, self._role(place))
        if place in self.methods and not hides_a_method(value):
            ty = self._admitting(value, ty, place)
            return literal(value, exactly(type(value)) if is_plain(ty) else DYNAMIC)
        if ty._free is not None and is_plain(ty):
            return literal(value, _shown(value))
        return literal(value, self._admitting(value, ty, place))

    def _admitting(self, value: object, ty: Type, place: int) -> Type:
        """Checks a Python argument, and gives the type at which it is passed unconverted."""
        try:
            if not is_plain(ty):
                if not (callable(value) or ty.is_computation) or scalar(as_is(type(value))):
                    raise Mismatch(value, ty)
                return DYNAMIC
            return ty if ty._free is None and admit(value, ty) is value else DYNAMIC
        except Mismatch:
            raise PETypeError._at(
                f"{self._role(place)} must be of type `{ty:declared}`, but is {describe(value)}",
                "Correct the value, or the annotation.",
            ) from None

    def _variant(
        self, declared: Sequence[Type], terms: Sequence[Term], returns: Type | None
    ) -> Variant:
        """Chooses the variant of the term for these arguments.

        A function or a computation is taken at its own type, so that it need not be wrapped.
        """
        variant: list[tuple[int, Type | type]] = []
        for place, (ty, term) in enumerate(zip(declared, terms, strict=False)):
            given = term.type
            if place in self.methods and (cls := exact_class(given)) is not None:
                self._fitted(term, ty, place)
                variant.append((place, cls))
            elif given is not ty and given != ty and not (is_plain(given) and is_plain(ty)):
                if not types.is_dynamic(ty):
                    self._fitted(term, ty, place)
                if not is_plain(ty) or types.is_dynamic(ty):
                    variant.append((place, DYNAMIC if is_plain(given) else erased(given)))
        is_open = types.is_dynamic(declared[-1]) or self.signature.parts()[-1]._free is not None
        is_open |= returns is DYNAMIC and self.gives_a_term
        if returns is not None and is_open and (variant or declared[-1] != returns):
            variant.append((len(terms), erased(returns)))
        return tuple(variant)


def _shown(value: object) -> Type:
    """The type that a type variable is taken to be, when it is given this value."""
    if type(value) is tuple and 0 < len(value) <= 8 and tuple not in map(type, value):
        return TupleType(tuple(map(_shown, value)))
    return as_is(type(value))


def _has_terms(value: object) -> bool:
    return isinstance(value, Term) or stands_for_term(value) or hides_variable(value)


def _built(value: Any, ty: Type, role: str) -> Term:
    """The term for a value that is a term, or is a container with terms in it."""
    if type(value) not in (tuple, list, dict):
        return (
            argument(value, ty, role) if isinstance(value, FunctionType) else as_term(value, role)
        )
    parts = value.items() if isinstance(value, dict) else value
    items = [_built(v, DYNAMIC, role) if _has_terms(v) else literal(v, _shown(v)) for v in parts]
    whole = packed([item if is_plain(item.type) else as_python(item) for item in items])
    if type(value) is tuple:
        return whole
    return call(_LIST if type(value) is list else _DICT, as_is(type(value)), whole)
