"""The intermediate form. Each local is assigned once in its function, and each operand is an atom.

    unit      ::= label ↦ block, …
    block     ::= (locals) statement… (give atoms | again atoms | never)
    statement ::= locals = form(atoms)                        Compute
                | locals = label(atoms)                       Call
                | local  = close label(atoms)                 Close
                | locals = atom(atoms)                        Invoke
                | if atom: block                              Guard
                | locals = block                              Scope
                | locals = loop (atoms) [over atom] block     Loop
                | local  = next, or else block                Next
                | locals = try block                          Try
                | local  = perform operation(atoms)           Perform
                | local  = handle block with clauses, block   Handle
                | local  = beside atom block                  Beside
                | locals = request atom                       Suspend
                | release locals                              Release

The block of a `Guard` or a `Next` ends the block around it. Blocks nest only to a bounded depth,
so a pass may recurse on them. A pass may leave a function with free locals, if `lift` follows it.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias, TypeVar, dataclass_transform

from pe_dsl._compiler.ir.forms import Form
from pe_dsl._kernel.constants import CleanUp, Operation, Standing
from pe_dsl._kernel.types import Type
from pe_dsl._support.source import Site, Trace

T = TypeVar("T")


@dataclass_transform(eq_default=False, frozen_default=True)
def node(cls: type[T]) -> type[T]:
    """It is immutable, but only mypy sees to that: a check at run time slows every pass."""
    return dataclass(slots=True, eq=False, repr=False)(cls)


class Local:
    __slots__ = ("is_unit", "name")

    def __init__(self, name: str = "", is_unit: bool = False) -> None:
        self.name = name  # the user's, if it has one
        self.is_unit = is_unit  # known to hold `None`


@node
class Const:
    value: Any


@node
class Supplied:
    """A constant that depends on the monad itself. `recipe` gets it from the run's `Link`.

    Two with the same name and `key` are the same.
    """

    name: str
    key: Hashable
    recipe: Callable[[Any], Any]


@node
class Depth:
    """How many calls wait on Python's stack, and so many `more`."""

    more: int


Atom: TypeAlias = Local | Const | Supplied | Depth
Atoms: TypeAlias = Sequence[Atom]

NONE = Const(None)

CONTEXT = Local("context")
"""On the machine, the enclosing handlers. A frame is given it anew when it is resumed."""

HANDLER = Local("handler")
"""Within a `Beside`, the handler. A frame finds it anew too."""

CAPTURED_DEPTH = Local("depth")
"""The parameter of a function that Python calls, and that so has to capture its `Depth`."""


@node
class Label:
    """A function's name. The pieces of one function share a `family`; all but one `continue` it.

    Functions with the same `source`, if it is not `None`, do the same.
    """

    site: Site | None = None
    family: object = None
    continues: bool = False
    source: object = None

    def copy(self) -> Label:
        return Label(self.site, self.family or self, self.continues, self.source)

    def piece(self, continues: bool = False) -> Label:
        return Label(self.site, self.family or self, continues or self.continues)


@node
class Kind:
    """Closures that may meet at one `Invoke`, and so are all called in the same way."""

    name: str


FUNCTION, THUNK, CLAUSE = Kind("function"), Kind("thunk"), Kind("clause")

CONTINUATION = Kind("continuation")
"""What a monad's `bind` calls. Any other closure is told the depth, after its arguments."""


@node
class Block:
    """`values` is `None` if the end is never reached. With `again`, they go round the loop."""

    parameters: Sequence[Local]
    statements: Sequence[Statement]
    values: Atoms | None
    again: bool = False


class Unit(NamedTuple):
    """Functions, and by name those that Python calls."""

    functions: Mapping[Label, Block]
    entries: Mapping[str, Label]


@node
class Statement:
    results: Sequence[Local]
    trace: Trace

    if TYPE_CHECKING:  # `statement` derives these from the fields

        def inputs(self) -> Atoms:
            """The atoms that it reads itself, apart from its blocks."""

        def blocks(self) -> Sequence[Block]: ...

        def rebuilt(
            self,
            results: Sequence[Local],
            trace: Trace,
            atom: Callable[[Atom], Atom],
            block: Callable[[Block], Block],
        ) -> Self:
            """The same statement, with `atom` of each input and `block` of each block."""


_TRAVERSAL = """
def inputs(self): return ({inputs})
def blocks(self): return ({blocks})
def rebuilt(self, results, trace, atom, block): return node(results, trace, {parts})
"""
_INPUTS = {"Atom": "{0},", "Atoms": "*{0},", "Atom | None": "*(() if {0} is None else [{0}]),"}
_PARTS = {
    "Atom": "atom({0})",
    "Atoms": "[*map(atom, {0})]",
    "Atom | None": "{0} and atom({0})",
    "Block": "block({0})",
}


@dataclass_transform(eq_default=False, frozen_default=True)
def statement(cls: type[T]) -> type[T]:
    """An immutable node, with the one traversal that all passes share."""
    made: Any = node(cls)
    own = [(f"self.{field.name}", str(field.type)) for field in fields(made)[2:]]
    source = _TRAVERSAL.format(
        inputs="".join(_INPUTS.get(ty, "").format(name) for name, ty in own),
        blocks="".join(f"{name}," for name, ty in own if ty == "Block"),
        parts=", ".join(_PARTS.get(ty, "{0}").format(name) for name, ty in own),
    )
    methods: dict[str, Any] = {}
    exec(source, {"node": made}, methods)
    for name, method in methods.items():
        setattr(made, name, method)
    return made  # type: ignore[no-any-return]


@statement
class Compute(Statement):
    form: Form
    arguments: Atoms


@statement
class Call(Statement):
    function: Label
    arguments: Atoms


@statement
class Close(Statement):
    """`function` as a value, with its first parameters given."""

    function: Label
    captured: Atoms
    kind: Kind


@statement
class Invoke(Statement):
    closure: Atom
    arguments: Atoms
    kind: Kind


@statement
class Guard(Statement):
    """If `test` is `when`, leave by way of `arm`.

    Before a `barrier`, locals may hold mere placeholders, so nothing is moved up past one.
    """

    test: Atom
    when: bool
    arm: Block
    barrier: bool = True


@statement
class Scope(Statement):
    body: Block


@statement
class Loop(Statement):
    """If it is `over` a sequence or an iterator, then its body begins with a `Next`."""

    initial: Atoms
    over: Atom | None
    body: Block


@statement
class Next(Statement):
    """An iterator that `is_live` may get more items, so only taking one shows that it has none."""

    exhausted: Block
    is_live: bool = False


@statement
class Try(Statement):
    """An exception of the class that it `catches` and `None`, or else `None` and the value."""

    catches: Atom
    body: Block


@statement
class Perform(Statement):
    """If this raises an error that Python raised first, then `original` is that exception."""

    operation: Operation
    type: Type
    arguments: Atoms
    original: Atom | None = None


@statement
class Handle(Statement):
    """Each clause is a closure, made in the same block, of `(*arguments, resume, *state)`.

    `resume` is a closure of `(result, *state)`, of the kind `resuming`. `on_return` takes the same.
    """

    operations: Sequence[Operation]
    clean_ups: Sequence[CleanUp]
    standing: Standing
    resuming: Kind
    clauses: Atoms
    state: Atoms
    body: Block
    on_return: Block


@statement
class Beside(Statement):
    """The body of a clause that runs on the machine without leaving the stack."""

    handler: Atom
    body: Block


@statement
class Release(Statement):
    """Drop the references that these locals hold. They are not read again, or may never be set."""

    locals: Sequence[Local]


@statement
class Suspend(Statement):
    """Suspend, and go on with the results that whoever takes the request gives."""

    request: Atom
