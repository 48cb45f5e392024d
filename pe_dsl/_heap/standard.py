"""The layouts of the standard library's classes, other than the built-in ones.

`CLASSES` lists them by `__module__` and `__qualname__`, so that none of those modules need be
imported. Its entries are described at `layouts.Entry`.
"""

from __future__ import annotations

from typing import Any

from pe_dsl._heap.instances import is_native
from pe_dsl._heap.layouts import Entry, Layout, Parts, fillable, holder
from pe_dsl._heap.opaque import OPAQUE


def _logger(logger: Any) -> Layout | None:
    """A logger that `getLogger` has made belongs to the `logging` module."""
    return None if logger.manager.loggerDict.get(logger.name) is logger else OPAQUE


def _fill_array(new: Any, label: tuple[type, str, bytes], _: Parts) -> None:
    new[:] = label[0](*label[1:])


_ARRAY = fillable(
    lambda _: (),
    lambda label: label[0](label[1]),
    _fill_array,
    lambda it: (type(it), it.typecode, it.tobytes()),
)


def _fill_element(new: Any, _: object, parts: Parts) -> None:
    new.tag, new.attrib, new.text, new.tail, *children = parts
    new[:] = children


_ELEMENT = fillable(
    lambda it: (it.tag, it.attrib, it.text, it.tail, *it), lambda cls: cls(""), _fill_element
)
"""The dict of an XML element's attributes is a part, since a program may hold that dict too."""


def _element(element: object) -> Layout:
    """The `Element` that is written in Python has the same name, and may have further state."""
    return _ELEMENT if is_native(type(element)) else OPAQUE


class _Digest:
    """The label of a hash object. Only `copy` can save its state, and only a digest can show it."""

    __slots__ = ("saved", "shown")

    def __init__(self, value: Any) -> None:
        self.saved = value.copy()
        self.shown = value.name, value.digest() if value.digest_size else value.digest(32)

    def __eq__(self, other: object) -> bool:
        return type(other) is _Digest and other.shown == self.shown

    def __hash__(self) -> int:
        return hash(self.shown)


_HASH = Layout(lambda _: (), lambda label, _: label.saved.copy(), _Digest)

_SETTINGS = ("prec", "rounding", "Emin", "Emax", "capitals", "clamp")


def _context_label(context: Any) -> tuple[object, ...]:
    signals = [tuple([it for it in each if each[it]]) for each in (context.flags, context.traps)]
    return type(context), *[getattr(context, name) for name in _SETTINGS], *signals


_DECIMAL_CONTEXT = Layout(
    lambda _: (),
    lambda label, _: label[0](*label[1:-2], [*label[-2]], [*label[-1]]),
    _context_label,
)


def _queued(queue: Any) -> Parts:
    """Before Python 3.13, a `SimpleQueue` keeps its items in a list."""
    held = OPAQUE.parts(queue)
    return [
        queue.qsize(),
        *[it for each in held for it in (each if type(each) is list else [each])],
    ]


_WITH_A_ZONE = holder(lambda it: (it.tzinfo,))

_ALIAS = holder(lambda it: (it.__origin__, it.__args__, vars(it).get("__metadata__")))
"""For `Optional[int]` and the like. An argument may be a class that the computation has made."""

_ALIASES = ("", "Union", "Callable", "Literal", "Concatenate", "Unpack")

_UNCHANGING = {
    "datetime": ("date", "timedelta", "timezone"),
    "decimal": ("Decimal",),
    "fractions": ("Fraction",),
    "logging": ("RootLogger",),
    "re": ("Pattern",),
    "struct": ("Struct",),
    "typing": (
        *("ForwardRef", "NewType", "ParamSpec", "TypeVar", "TypeVarTuple", "_CallableType"),
        *("_LiteralSpecialForm", "_SpecialForm", "_SpecialGenericAlias", "_TupleType"),
        "_TypedCacheSpecialForm",
    ),
    "uuid": ("UUID",),
    "zoneinfo": ("ZoneInfo",),
    **dict.fromkeys(
        ("pathlib", "pathlib._local"),
        ("PosixPath", "PurePosixPath", "PureWindowsPath", "WindowsPath"),
    ),
}
"""The classes whose instances all resumptions may share. Some fill a cache, which nobody sees."""

CLASSES: dict[tuple[str, str], Entry] = {
    **{(module, name): None for module, names in _UNCHANGING.items() for name in names},
    **{("typing", f"_{name}GenericAlias"): _ALIAS for name in _ALIASES},
    **{("operator", name): holder(OPAQUE.parts) for name in ("itemgetter", "attrgetter")},
    ("typing", "_AnnotatedAlias"): _ALIAS,
    ("datetime", "time"): _WITH_A_ZONE,
    ("datetime", "datetime"): _WITH_A_ZONE,
    ("re", "Match"): holder(lambda it: (it.string,)),
    ("logging", "Logger"): _logger,
    ("array", "array"): _ARRAY,
    ("xml.etree.ElementTree", "Element"): _element,
    ("decimal", "Context"): _DECIMAL_CONTEXT,
    ("_hashlib", "HASH"): _HASH,
    ("_hashlib", "HASHXOF"): _HASH,
    ("_hashlib", "HMAC"): _HASH,
    ("_hmac", "HMAC"): _HASH,
    ("_blake2", "blake2b"): _HASH,
    ("_blake2", "blake2s"): _HASH,
    # These cannot be copied, but a change to one that was passed in can be seen.
    ("_queue", "SimpleQueue"): Layout(_queued, is_visible=False),
    ("_thread", "_local"): Layout(lambda it: (it.__dict__,)),
}
