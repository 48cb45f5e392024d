"""Finds out whether code uses a part of Python that compiled code does not keep by itself.

Compiled code has frames, variables and bindings of its own. Only a few of Python's primitives can
tell: `sys._getframe`, `sys.exc_info`, weak references, finalisers, `setattr` on a module. This
module follows the objects that a function's names stand for, a few calls deep, in search of those
primitives. So `mock.patch` is known by what it does, under any name, and so is a helper around it.

The alternative was to assume the worst of every call. Then no program could be compiled.
"""

from __future__ import annotations

import builtins
import enum
import gc
import importlib
import io
import sys
import sysconfig
import typing
import warnings
import weakref
from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from functools import cache, partial
from inspect import CO_GENERATOR
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any, TypeAlias

from pe_dsl._kernel.terms import Program
from pe_dsl._programs.source.methods import ANY_ATTRIBUTE, setting
from pe_dsl._support import bytecode
from pe_dsl._support.bytecode import Path
from pe_dsl._support.source import is_library

MISSING: Any = object()
"""What a name stands for if it is not bound, or if its value cannot be known."""


class Trait(enum.Enum):
    FRAMES = enum.auto()  # looks at its caller's frame or module, as `namedtuple` does
    DEBUGS = enum.auto()  # starts a debugger, or otherwise reads its caller's variables
    EXCEPTION = enum.auto()  # asks which exception is being handled
    LIFETIMES = enum.auto()  # can tell when an object is freed
    RESOURCE = enum.auto()  # a library's: makes an object that is cleaned up when it is freed
    REBINDS = enum.auto()  # may rebind any name of a module or a class, as `mock.patch` does
    STOPS = enum.auto()  # may raise `StopIteration`
    SETS = enum.auto()  # uses `setattr` on something other than `self`
    DELETES = enum.auto()  # uses `delattr` likewise
    NAMESPACES = enum.auto()  # uses `vars` or `globals`, which may give a module's namespace
    MODULES = enum.auto()  # has a module as a value, so it may hand one to `setattr`

    __hash__ = object.__hash__  # the inherited one is written in Python, and much slower


Traits: TypeAlias = frozenset[Trait | str]
"""A string among these is a name that the code rebinds in some module. If it starts with a dot, it
is an attribute that the code sets on some object: see `methods`."""

_NONE: Traits = frozenset()
_WEAK_CLASSES = (
    *(weakref.ref, weakref.finalize, weakref.WeakSet),
    *(weakref.WeakKeyDictionary, weakref.WeakValueDictionary),
)
_PRIMITIVES: dict[int, Traits] = {
    id(primitive): frozenset(traits)
    for traits, primitives in [
        ([Trait.FRAMES], [sys._getframe, getattr(sys, "_getframemodulename", sys._getframe)]),
        ([Trait.FRAMES], [dir, eval, exec, locals, warnings.warn]),
        ([Trait.FRAMES, Trait.NAMESPACES], [vars]),
        ([Trait.FRAMES, Trait.MODULES], [__import__]),
        ([Trait.FRAMES], [typing.TypeVar, typing.ParamSpec, typing.TypeVarTuple]),
        ([Trait.FRAMES, Trait.NAMESPACES, Trait.MODULES], [globals]),
        ([Trait.EXCEPTION], [sys.exc_info, sys.exception]),
        ([Trait.LIFETIMES], [gc.collect, gc.get_objects, gc.get_referrers, sys.getrefcount]),
        ([Trait.LIFETIMES], [weakref.proxy, weakref.getweakrefs, weakref.getweakrefcount]),
        ([Trait.RESOURCE], [open]),
        ([], [io.StringIO, io.BytesIO]),  # which have a file's finaliser, but nothing to release
        ([Trait.FRAMES, Trait.DEBUGS], [breakpoint]),
        ([Trait.STOPS], [next, StopIteration]),
        ([Trait.SETS], [setattr]),
        ([Trait.DELETES], [delattr]),
        ([Trait.MODULES], [sys.modules, importlib.import_module]),
    ]
    for primitive in typing.cast(Sequence[object], primitives)
}
_SETTING = frozenset([Trait.SETS, Trait.DELETES])
_FREEING = frozenset([Trait.LIFETIMES, Trait.RESOURCE])
_OF_LIBRARIES = frozenset([Trait.FRAMES, Trait.DEBUGS, Trait.EXCEPTION, Trait.REBINDS])

_OWN_DEPTH = 4
"""How many calls are followed in the user's code: enough for a helper of a helper of a fixture."""

_INSTALLED_DEPTH = 2
"""How many are followed in a library. Any deeper, and most libraries would have every trait."""


def contents(cell: CellType, default: object = MISSING) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return default


def value_of(function: FunctionType, path: Path) -> Any:
    """What a dotted name in a function stands for at present. No code of the user's is run."""
    code, (name, *attributes) = function.__code__, path
    if (imported := bytecode.mentions(code).imports.get(name)) is not None:
        value, attributes = sys.modules.get(imported[0], MISSING), [*imported[1:], *attributes]
    elif name in code.co_freevars:
        value = contents((function.__closure__ or ())[code.co_freevars.index(name)])
    elif (value := function.__globals__.get(name, MISSING)) is MISSING:
        value = vars(builtins).get(name, MISSING)
    for attribute in attributes:
        value = MISSING if value is MISSING else attribute_of(value, attribute)
    return value


def attribute_of(owner: object, name: str) -> object:
    """A method is given bound, so that the class that it belongs to is known too."""
    is_class = issubclass(type(owner), type)
    if not is_class and name in (own := _own_attributes(owner)):
        return own[name]
    for cls in (typing.cast(type, owner) if is_class else type(owner)).__mro__:
        if (member := vars(cls).get(name, MISSING)) is not MISSING:
            member = member.__func__ if type(member) in (classmethod, staticmethod) else member
            return MethodType(member, owner) if type(member) is FunctionType else member
    return MISSING


def _own_attributes(owner: object) -> Mapping[str, object]:
    try:
        return object.__getattribute__(owner, "__dict__")  # type: ignore[no-any-return]
    except AttributeError:
        return {}


class TraitFinder:
    """Finds the traits of objects for one function, whose package counts as the user's code."""

    def __init__(self, home: FunctionType) -> None:
        package = _package(home)
        self._home = None if package in sys.stdlib_module_names else package
        self._function = home
        self._found: dict[tuple[int, int], Traits] = {}

    def is_installed(self, function: FunctionType) -> bool:
        """Whether a function belongs to the standard library or to another installed package."""
        is_elsewhere = function.__code__.co_filename.startswith(_installed_folders())
        return is_elsewhere and function is not self._function and _package(function) != self._home

    def is_of_an_installed_class(self, value: object) -> bool:
        methods = _methods(type(value))
        return bool(methods) and self.is_installed(methods[0])

    def traits(self, value: Any, depth: int = _OWN_DEPTH) -> Traits:
        """The traits of what may run if `value` is called, or if its methods are."""
        kind = type(value)
        if id(value) in _PRIMITIVES:
            return _PRIMITIVES[id(value)]
        if kind is ModuleType:
            return frozenset([Trait.MODULES])
        if kind is Program:
            return self.traits(value.author.python_function, depth)
        if kind is MethodType:
            return self.traits(value.__func__, depth) | self._of_instance(value.__self__, depth)
        if kind is partial or kind is property:
            return self.traits(value.func if kind is partial else value.fget, depth)
        if kind is not FunctionType and not issubclass(kind, type):
            return self._of_instance(value, depth)
        if kind is not FunctionType and issubclass(value, _WEAK_CLASSES):
            return frozenset([Trait.LIFETIMES])
        if kind is not FunctionType and _is_a_debugger(value):
            return frozenset([Trait.FRAMES, Trait.DEBUGS])
        if depth <= 0:
            return _NONE
        if (key := (id(value), depth)) not in self._found:
            read = self._of_function if kind is FunctionType else self._of_class
            self._found[key] = read(value, depth)
        return self._found[key]

    def _of_instance(self, value: object, depth: int) -> Traits:
        """An object that already exists is not made here, so its finaliser does not count."""
        cls: Any = value if issubclass(type(value), type) else type(value)
        if not _is_written_in_python(cls):
            return _NONE
        found = self.traits(cls, depth)
        return found if issubclass(cls, _WEAK_CLASSES) else found - _FREEING

    def _of_function(self, function: FunctionType, depth: int) -> Traits:
        if is_library(function.__code__):
            return _NONE
        if not self.is_installed(function):
            return self._mentioned(function, depth) - {Trait.RESOURCE}
        depth = min(depth, _INSTALLED_DEPTH + 1)
        known = _installed.setdefault(function, {})
        if depth not in known:
            traits = self._mentioned(function, depth)
            known[depth] = _shown_outside(traits, _is_a_generator(function))
        if wrapped := vars(function).get("__wrapped__"):  # the user's, under `contextmanager`, say
            return known[depth] | self.traits(wrapped, depth - 1)
        return known[depth]

    def _mentioned(self, function: FunctionType, depth: int) -> Traits:
        paths, _, stores, on_self = bytecode.mentions(function.__code__)
        found: set[Trait | str] = set()
        for path in paths:
            traits = self.traits(value_of(function, path), depth - 1)
            found |= traits - _SETTING if path in on_self else traits
        found.update([path[-1] for path in stores if _is_a_namespace(function, path[:-1])])
        assigned = bytecode.assignments(function.__code__)
        found |= assigned.names | _attributes_set_by(function, assigned.attributes)
        has_a_namespace = any(
            it[-1] == "__dict__" and _is_a_module(function, it[:-1]) for it in paths
        )
        if has_a_namespace or found >= {Trait.NAMESPACES, Trait.MODULES}:
            found |= set() if self.is_installed(function) else {Trait.REBINDS}
        if Trait.FRAMES in found and "f_locals" in function.__code__.co_names:
            found |= set() if self.is_installed(function) else {Trait.DEBUGS}
        if Trait.MODULES in found:
            found |= assigned.attributes
        if Trait.SETS in found and not found.isdisjoint([Trait.DELETES, Trait.MODULES]):
            found |= {Trait.REBINDS} if not self.is_installed(function) else set()
        return frozenset(found)

    def _of_class(self, cls: type, depth: int) -> Traits:
        found: set[Trait | str] = set()
        for base in cls.__mro__[:-1]:
            methods = _methods(base)
            is_users = bool(methods) and not self.is_installed(methods[0])
            if "__del__" in vars(base):
                found.add(Trait.LIFETIMES if is_users else Trait.RESOURCE)
            if is_users or not methods:
                found.update(*[self.traits(method, depth) for method in methods])
                continue
            known = _installed.setdefault(base, {})
            if 0 not in known:
                direct = _NONE.union(*[self._mentioned(method, 1) for method in methods])
                is_scoped = "__exit__" in vars(base) or any(map(_is_a_generator, methods))
                known[0] = _shown_outside(direct, is_scoped) - _FREEING
            found |= known[0]
            found.update(*[self.traits(vars(base).get(name), depth) for name in _CONSTRUCTORS])
        if _is_written_in_python(type(cls)):  # a metaclass may make a class, as `Enum(…)` does
            found |= self.traits(type(cls), 1) & {Trait.FRAMES}
        return frozenset(found)


_CONSTRUCTORS = ("__new__", "__init__")
_IMMUTABLE_TYPE = 1 << 8

_installed: weakref.WeakKeyDictionary[object, dict[int, Traits]] = weakref.WeakKeyDictionary()
"""The traits of libraries' functions and classes, by depth. These never change."""


def _attributes_set_by(function: FunctionType, assigned: Set[str]) -> set[str]:
    """The traits for the attributes that a function sets, by assignment or in any other way."""
    code, found = function.__code__, set(map(setting, assigned))
    names = {name for each in bytecode.codes_in(code) for name in each.co_names}
    used = {id(value_of(function, path)) for path in bytecode.mentions(code).paths if not path[1:]}
    has_a_dict = "__dict__" in names or id(vars) in used
    changes_a_dict = has_a_dict and ("update" in names or bytecode.sets_an_item(code))
    if id(setattr) in used or "__dict__" in assigned or changes_a_dict:
        found.add(ANY_ATTRIBUTE)
    elif "__setattr__" in names and code.co_name != "__setattr__":  # as a frozen dataclass does
        texts = [it for it in code.co_consts if type(it) is str and it.isidentifier()]
        found.update(map(setting, texts) if texts else [ANY_ATTRIBUTE])
    return found


def _shown_outside(traits: Traits, is_scoped: bool) -> Traits:
    """What a library's use of these primitives means for its caller.

    Libraries use `setattr` for many things, but code that patches also uses `delattr`, to undo the
    patch, and `is_scoped` like a context manager. Libraries use weak references for their own
    objects, and do not watch the caller's.
    """
    patches = {Trait.REBINDS} if is_scoped and traits >= _SETTING else set()
    resources = set() if traits.isdisjoint(_FREEING) else {Trait.RESOURCE}
    return traits & _OF_LIBRARIES | patches | resources


def _is_a_generator(function: FunctionType) -> bool:
    inner = vars(function).get("__wrapped__", function)
    return type(inner) is FunctionType and bool(inner.__code__.co_flags & CO_GENERATOR)


def _is_a_debugger(cls: type) -> bool:
    bdb = sys.modules.get("bdb")
    return bdb is not None and bdb.Bdb in cls.__mro__


def _is_written_in_python(cls: Any) -> bool:
    return not cls.__flags__ & _IMMUTABLE_TYPE


def _is_a_namespace(function: FunctionType, path: Path) -> bool:
    return issubclass(type(value_of(function, path)), ModuleType | type)


def _is_a_module(function: FunctionType, path: Path) -> bool:
    return bool(path) and type(value_of(function, path)) is ModuleType


def _methods(cls: type) -> list[FunctionType]:
    """The plain functions of a class. Those of this library's own classes have no traits."""
    found = []
    for member in [*vars(cls).values()]:
        member = member.__func__ if type(member) in (classmethod, staticmethod) else member
        if type(member) is FunctionType and not is_library(member.__code__):
            found.append(member)
    return found


def _package(function: FunctionType) -> str:
    return str(function.__globals__.get("__name__")).partition(".")[0]


@cache
def _installed_folders() -> tuple[str, ...]:
    folders = ["<frozen "]
    for name in ("stdlib", "purelib", "platlib"):
        with suppress(KeyError):
            folders.append(sysconfig.get_path(name))
    return tuple(folders)
