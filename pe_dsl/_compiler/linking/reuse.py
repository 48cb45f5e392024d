"""Lets terms that differ only in their literals and captured values share their compiled code.

Compiled code is kept on its term, but a service builds a new term for each request, such as
`provide(job(key), get, fake)`. Compiling that takes a hundred times as long as running it. So such
a term is run as a *pattern*, `λk. λf. provide(job(k), get, f)`, applied to `key` and `fake`. The
pattern is compiled once, and the values reach the run as arguments of its entry.

1. The first term with some skeleton is compiled as it is. Only numbers are remembered of it: the
   hash of its skeleton, and a fingerprint of each hole. Most terms are never built again.
2. The second becomes the pattern. A hole stays a constant if it holds small, immutable data that
   the first term had too, so that `flip(0.5)` is still compiled for one half. Any other hole
   becomes a parameter.
3. A later term uses the pattern if it agrees with those constants. If it does not, the pattern is
   made again with more parameters, which can happen only once for each hole.

No value that belongs to one request is kept. A pattern does hold the definitions that it mentions,
so it is stored on the youngest of them, and dies with a program that was defined for one request.

The alternative was to compile each term with its values as globals, and to link it anew for each
request. Linking costs several times as much as a call, and forks would not see those values.
"""

from __future__ import annotations

import operator
import threading
import weakref
from collections.abc import Sequence
from fractions import Fraction
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import NamedTuple

from pe_dsl._compiler.linking.cache import Cache, cache_of
from pe_dsl._compiler.linking.skeletons import Skeleton, skeleton_of
from pe_dsl._forms.lasting import is_marked
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Literal, Primitive
from pe_dsl._kernel.data import is_data
from pe_dsl._kernel.substitution import replace
from pe_dsl._kernel.terms import (
    Abs,
    Constant,
    Definition,
    Program,
    Term,
    TermVariable,
    TypeAbs,
    subterms,
)
from pe_dsl._kernel.types import Arrow, BaseType, is_as_is
from pe_dsl._models.mutability import PureFunction
from pe_dsl._support.source import HERE

MOST_SKELETONS = 1024
"""How many skeletons are remembered; the oldest is forgotten first. A pattern's code takes some
tens of kilobytes, and a service has about as many skeletons as it has lines that call `run`."""

_MOST_ITEMS = 256
"""The most items or characters in a constant of a pattern. Each request is compared with it."""

_PURE_FUNCTION = BaseType(PureFunction)


class Reuse(NamedTuple):
    """A term, as a function that has or will have compiled code, and the arguments to give it."""

    function: Term
    arguments: Sequence[object]


class _Pattern:
    """`constants` has the contents of the holes that are not parameters, by their places."""

    __slots__ = ("__weakref__", "constants", "function", "key")

    def __init__(
        self, key: tuple[object, ...], function: Term, constants: dict[int, object]
    ) -> None:
        self.key = key
        self.function = function
        self.constants = constants

    def arguments(self, holes: Sequence[Constant]) -> list[object] | None:
        """What the pattern must be given to fill these holes, if it agrees with the others."""
        found, constants = [], self.constants
        for place, hole in enumerate(holes):
            meaning = hole.meaning
            if place in constants:
                if not _is_alike(hole, constants[place]):
                    return None
            elif type(meaning) is Literal:
                found.append(meaning.value)
            elif type(meaning) is Primitive:
                found.append(PureFunction(meaning.function))
        return found


class _Record:
    """What is remembered of one skeleton. `prints` has `None` for each hole that is a parameter."""

    __slots__ = ("__weakref__", "pattern", "prints")

    def __init__(self, prints: list[int | None]) -> None:
        self.prints = prints
        self.pattern: weakref.ref[_Pattern] | None = None

    def pattern_for(self, skeleton: Skeleton) -> _Pattern | None:
        """The pattern, if it is still alive, and not that of another skeleton with this hash."""
        pattern = None if self.pattern is None else self.pattern()
        return pattern if pattern is not None and pattern.key == skeleton.key else None


_records: dict[int, _Record] = {}
_lock = threading.RLock()  # for changes to `_records`; a finaliser may run a term meanwhile

_unowned: weakref.WeakKeyDictionary[object, object] = weakref.WeakKeyDictionary()
"""The patterns that mention no definition, by their records."""


def reused(term: Term) -> Reuse | None:
    """How to run a closed term with the code of earlier ones, or `None` if it needs its own."""
    known: Cache | Reuse | None = getattr(term, "_compiled", None)
    if known is not None or isinstance(term, Definition):
        return known if type(known) is Reuse else None
    if (skeleton := skeleton_of(term)) is None:
        return None
    record = _records.get(digest := hash(skeleton.key))
    pattern = None if record is None else record.pattern_for(skeleton)
    arguments = None if pattern is None else pattern.arguments(skeleton.holes)
    if pattern is None or arguments is None:
        if (pattern := _learn(term, skeleton, digest)) is None or pattern.function is term:
            return None
        arguments = pattern.arguments(skeleton.holes)
        assert arguments is not None
    reuse = Reuse(pattern.function, arguments)
    object.__setattr__(term, "_compiled", reuse)  # a term that is run again is not walked again
    return reuse


def forget() -> None:
    """Drop every pattern. Tests that alter the compiler call this."""
    with _lock:
        _records.clear()


def _learn(term: Term, skeleton: Skeleton, digest: int) -> _Pattern | None:
    """Remember a term that no pattern fits. If its skeleton was met before, make a pattern of it.

    Hashes and fingerprints only decide what to try. `reused` compares the keys and the constants.
    """
    prints = [*map(_fingerprint, skeleton.holes)]
    earlier, record, pattern = _records.get(digest), _Record(prints), None
    if earlier is not None and len(earlier.prints) == len(prints):
        before = earlier.pattern_for(skeleton)
        for place, hole in enumerate(skeleton.holes):
            if before is None:
                is_constant = prints[place] == earlier.prints[place]
            else:
                is_constant = place in before.constants and _is_alike(hole, before.constants[place])
            prints[place] = prints[place] if is_constant else None
        pattern = _generalised(term, skeleton, [each is not None for each in prints])
    owner = _youngest(skeleton.definitions) if pattern else None
    store = _unowned if owner is None else cache_of(owner).patterns
    with _lock:
        if pattern is not None:
            record.pattern, store[record] = weakref.ref(pattern), pattern
        _records[digest] = record
        while len(_records) > MOST_SKELETONS:
            del _records[next(iter(_records))]
    return pattern


def _generalised(term: Term, skeleton: Skeleton, is_constant: list[bool]) -> _Pattern | None:
    """λx₁ … xₙ. term, with a variable in each other hole; `None` if one cannot be a parameter."""
    constants: dict[int, object] = {}
    parameters: list[TermVariable] = []
    fillings = {id(definition): definition for definition in skeleton.definitions}  # not entered
    for place, hole in enumerate(skeleton.holes):
        meaning = hole.meaning
        if is_constant[place]:
            constants[place] = _content(hole)
        elif type(meaning) is Literal and is_data(hole.type):
            parameters.append(TermVariable("literal", HERE, hole.type))
            fillings[id(hole)] = rules.use(parameters[-1])
        elif type(meaning) is Primitive and meaning.arity and hole._free is None:
            parameters.append(TermVariable("function", HERE, _PURE_FUNCTION))
            call = Primitive(
                meaning.name, meaning.arity + 1, operator.call, meaning.site, meaning.role
            )
            calling = rules.constant(call, Arrow(_PURE_FUNCTION, hole.type))
            fillings[id(hole)] = rules.apply(calling, rules.use(parameters[-1]))
        else:
            return None
    function = replace(term, lambda node: fillings.get(id(node))) if parameters else term
    for parameter in reversed(parameters):
        function = rules.abstract(parameter, function)
    cache_of(function)  # so that the pattern is never itself matched against another
    return _Pattern(skeleton.key, function, constants)


def _youngest(named: Sequence[Term]) -> Term | None:
    """The one that is likeliest to die first. What a form keeps lives as long as its programs."""
    inside = [node for term in named if is_marked(term) for node in subterms(term)]
    candidates = [term for term in named if not is_marked(term)]
    candidates += [node for node in inside if isinstance(node, Definition)]
    return max(candidates, key=_birth, default=None)


def _birth(definition: Term) -> int:
    """A number that is larger for a definition that was made later.

    A program may be translated long after it was made, so its variables do not show its age.
    """
    if type(definition) is Program and (birth := getattr(definition.author, "birth", None)):
        return int(birth)
    binders = [node for node in subterms(definition) if type(node) is Abs or type(node) is TypeAbs]
    return max([binder.variable.serial for binder in binders], default=-1)


# The contents of holes


def _content(hole: Constant) -> object:
    meaning = hole.meaning
    assert isinstance(meaning, (Literal, Primitive))
    return meaning.value if isinstance(meaning, Literal) else meaning.function


def _fingerprint(hole: Constant) -> int | None:
    """Equal for holes that are likely to be alike; `None` if a pattern may not keep the content."""
    content = _content(hole)
    if type(hole.meaning) is Primitive:
        return id(content) if _captures_nothing(content) else None
    if not _is_small_data(content):
        return None
    return hash((repr(content), is_as_is(hole.type) and id(content)))


def _is_alike(hole: Constant, constant: object) -> bool:
    """Whether a constant of a pattern may stand for the content of this hole.

    A program can tell equal objects apart with `is`, and `==` confuses `0.0` with `-0.0`.
    """
    content = _content(hole)
    if content is constant or type(hole.meaning) is Primitive or is_as_is(hole.type):
        return content is constant
    return _is_small_data(content) and repr(content) == repr(constant)


def _is_small_data(value: object) -> bool:
    """Whether a value never changes, and is determined by a `repr` that is quick to make."""
    parts = [value]
    for part in parts:
        if type(part) is tuple and len(parts) + len(part) <= _MOST_ITEMS:
            parts += part
        elif type(part) is Fraction:
            parts += part.as_integer_ratio()
        elif type(part) is str or type(part) is bytes:
            if len(part) > _MOST_ITEMS:
                return False
        elif type(part) is int:
            if part.bit_length() > _MOST_ITEMS:
                return False
        elif not (part is None or type(part) is bool or (type(part) is float and part == part)):
            return False
    return True


def _captures_nothing(function: object) -> bool:
    if type(function) is FunctionType:
        return not (function.__closure__ or function.__defaults__ or function.__kwdefaults__)
    return type(function) is BuiltinFunctionType and type(function.__self__) is ModuleType
