"""How `provide` is to call a Python function: once on terms, or at each operation on values.

To call the function at each operation is always right, and if it then gives a computation, that is
carried out. To call it once, on terms, lets the compiler and the prover see into it. But that is
right only if the function does nothing but build a term. So its bytecode is read, and whatever is
not understood there counts against it.

The alternative was to try the function on terms, and see whether it fails. But a fake that records
its calls, or takes its answers from an iterator, would succeed, and be wrong.
"""

from __future__ import annotations

import builtins
import dis
import enum
import inspect
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
)
from typing import Any, NamedTuple

from pe_dsl._forms.python.assignments import assigned_in
from pe_dsl._forms.python.awaitables import is_async_function
from pe_dsl._forms.python.gradual import Held
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type


class Calling(enum.Enum):
    """The ways to call a function that answers an operation."""

    ON_TERMS = enum.auto()  # once, when the handler is built
    PLAINLY = enum.auto()  # at each operation; what the function gives is the answer
    AWAITING = enum.auto()  # the same, but a computation that the function gives is carried out


_UNKNOWN = object()
"""Stands for a side effect, or for an object that cannot be found without running the code."""


class _Read(NamedTuple):
    """Stands for a read of a variable or an attribute, whose value may differ at each operation.

    To find that out takes time in proportion to the module, so `may_vary` is asked only if needed.
    """

    may_vary: Callable[[], bool]


_CONSTANT = (type(None), bool, int, float, complex, str, bytes, range, type(...), enum.Enum)
_PURE = (abs, divmod, enumerate, len, list, map, pow, range, reversed, sum, tuple, zip)
"""Builtins that, given a term, either build a term or refuse. `isinstance` would just be wrong."""

_TYPES = (int, float, str, bool, bytes)
"""Classes that name a type, as in `lam(int, …)`. Called on an open term, each refuses."""

_BUILDING = {"_forms", "_kernel", "_programs", "cbpv", "concurrent", "effects"}
_BUILDING |= {"encodings", "handlers", "linear"}
"""The parts of the library that only build terms, as opposed to running them."""

_NOT_ON_TERMS = (
    *("STORE_GLOBAL", "STORE_ATTR", "STORE_SUBSCR", "STORE_SLICE", "DELETE_", "IMPORT_"),
    *("IS_OP", "MATCH_", "BEFORE_WITH", "PUSH_EXC_INFO", "RAISE_VARARGS", "LOAD_SUPER"),
)
"""Prefixes of the instructions that have an effect, or that can tell a term from its value."""


def way_to_call(function: object) -> Calling:
    if is_async_function(function):
        return Calling.AWAITING
    if inspect.isgeneratorfunction(function):  # as under `@do`
        return Calling.ON_TERMS
    found = [*_reached(function)]
    reached = [each for each in found if type(each) is not _Read]
    if not any(map(_may_give_a_computation, reached)):
        return Calling.PLAINLY
    if not all(map(_only_builds, reached)):
        return Calling.AWAITING
    if any(isinstance(each, Term) and each._free is not None for each in reached):
        return Calling.ON_TERMS  # a function that has captured a term's variable has no other way
    varies = any(each.may_vary() for each in found if type(each) is _Read)
    return Calling.AWAITING if varies else Calling.ON_TERMS


def _part_of_library(value: object) -> str | None:
    """The package or module of ours that a function, or the class of an object, comes from."""
    owner = value if isinstance(value, FunctionType | type) else type(value)
    package, _, rest = str(owner.__module__).partition(".")
    return rest.partition(".")[0] if package == __name__.partition(".")[0] else None


def _may_give_a_computation(value: object) -> bool:
    is_ours = isinstance(value, Term | Held) or _part_of_library(value) is not None
    return is_ours or is_async_function(value)


def _only_builds(value: object) -> bool:
    """True if using this object while a term is built means the same as using it in the run."""
    if isinstance(value, (Term, Type, ModuleType, partial, MethodType, tuple, *_CONSTANT)):
        return True  # what these hold is among the objects reached
    if (part := _part_of_library(value)) is not None:
        return part in _BUILDING
    if isinstance(value, FunctionType):
        return not is_async_function(value)
    return any(value is each for each in (*_PURE, *_TYPES))


def _reached(function: object) -> Iterator[object]:
    """The objects that a call may use, through the functions of the user's that it names."""
    pending, seen = [function], dict[int, object]()
    module = getattr(getattr(function, "func", function), "__module__", None)
    for each in pending:
        if id(each) not in seen:
            seen[id(each)] = each
            yield each
            if not isinstance(each, Term) and _part_of_library(each) is None:
                pending += _parts(each, module)


def _parts(value: object, module: object) -> Iterator[object]:
    function, receiver = value, _UNKNOWN
    if isinstance(value, MethodType):
        function, receiver = value.__func__, value.__self__
    elif isinstance(value, FunctionType | BuiltinFunctionType) or not callable(value):
        pass  # its class has no `__call__` that is written in Python, and to look takes long
    elif isinstance(method := inspect.getattr_static(type(value), "__call__", None), FunctionType):
        function, receiver = method, value
    if isinstance(value, partial):
        yield from (value.func, *value.args, *value.keywords.values())
    elif isinstance(value, tuple | list | dict):
        items = value.values() if isinstance(value, dict) else value
        yield from (item for item in items if not isinstance(item, _CONSTANT))
    elif not isinstance(function, FunctionType) or _part_of_library(function) is not None:
        yield function
    elif function.__module__ == module:
        yield from (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values())
        yield from _used(function.__code__, function.__globals__, _variables(function, receiver))
    else:  # another module's is not read, but is seen to name a term, or not
        yield _UNKNOWN
        used = _used(function.__code__, function.__globals__, _variables(function, receiver))
        yield from (each for each in used if isinstance(each, Term) or _part_of_library(each))


def _variables(function: FunctionType, receiver: object) -> dict[str, object]:
    """The values that a function has captured, and that of `self`."""
    code, found = function.__code__, dict[str, object]()
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        try:
            found[name] = cell.cell_contents
        except ValueError:
            found[name] = _UNKNOWN
    if receiver is not _UNKNOWN and code.co_argcount:
        found[code.co_varnames[0]] = receiver
    return found


def _used(code: CodeType, names: dict[str, Any], variables: dict[str, object]) -> Iterator[object]:
    """What each dotted name in the code stands for, and `_UNKNOWN` for what is not understood."""
    path: list[object] = []  # the object that the last instructions have loaded, if it is known
    for name, argument in _instructions(code):
        if name == "EXTENDED_ARG":
            continue
        if name in ("LOAD_ATTR", "LOAD_METHOD"):
            found = _attribute(path[0], argument) if path else _UNKNOWN
            yield from path if found is _UNKNOWN else ()
            if isinstance(found, _CONSTANT):
                yield _Read(partial(_may_be_set, path[0], argument, names))
            path = [found]
            continue
        yield from path
        path = []
        if name in ("LOAD_GLOBAL", "LOAD_DEREF"):
            yield _Read(partial(_is_assigned, argument, names))
        if name == "LOAD_GLOBAL":
            path = [names.get(argument, vars(builtins).get(argument, _UNKNOWN))]
        elif name == "LOAD_DEREF" or "LOAD_FAST" in name:
            *earlier, last = argument if type(argument) is tuple else [argument]
            yield from [variables[it] for it in earlier if it in variables]
            path = [variables[last]] if last in variables else []
        elif (
            name.startswith(_NOT_ON_TERMS)
            or name.endswith("_NONE")
            or (name == "STORE_DEREF" and argument in variables)
        ):
            yield _UNKNOWN
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            free = {name: variables[name] for name in constant.co_freevars if name in variables}
            yield from _used(constant, names, free)


@lru_cache(maxsize=256)  # a fake is often made for each request, and `dis` takes long
def _instructions(code: CodeType) -> list[tuple[str, Any]]:
    return [(each.opname, each.argval) for each in dis.get_instructions(code)]


def _is_assigned(name: str, namespace: dict[str, Any]) -> bool:
    """Whether a function of this module assigns the variable, with `global` or `nonlocal`."""
    return name in assigned_in(namespace).names


def _may_be_set(owner: object, name: str, namespace: dict[str, Any]) -> bool:
    """Whether an attribute that a function of this module reads may change during a run."""
    if isinstance(owner, ModuleType):
        return _is_assigned(name, vars(owner)) or name in assigned_in(namespace).attributes
    is_frozen = getattr(getattr(type(owner), "__dataclass_params__", None), "frozen", False)
    is_fixed = is_frozen or isinstance(owner, (tuple, enum.EnumType, *_CONSTANT))
    return not is_fixed and _part_of_library(owner) is None


def _attribute(owner: object, name: str) -> object:
    """An attribute, as far as it can be found without running the user's code."""
    found = inspect.getattr_static(owner, name, _UNKNOWN) if owner is not _UNKNOWN else _UNKNOWN
    is_ours = found is not _UNKNOWN and _part_of_library(owner) is not None
    if is_ours or type(found) in (MemberDescriptorType, staticmethod, classmethod):
        return getattr(owner, name, _UNKNOWN)
    if isinstance(found, FunctionType) and name not in getattr(owner, "__dict__", ()):
        return MethodType(found, owner)
    return _UNKNOWN if hasattr(type(found), "__get__") and not callable(found) else found
