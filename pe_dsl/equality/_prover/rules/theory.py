"""Decides which laws may be used: those of the monad, except any that the terms could break."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pe_dsl._forms.data.sequences import is_loop
from pe_dsl._forms.python.gradual import HOLD, is_gradual
from pe_dsl._kernel.concurrency import CONCURRENT
from pe_dsl._kernel.constants import AWAIT, INTRINSIC, Axiom, Handling, Operation, Primitive
from pe_dsl._kernel.terms import Constant, Definition, Program, Term, Var, children
from pe_dsl._machine.worlds.layers import Bottom, MonadStack, take_apart
from pe_dsl._models.meanings import ON_ABORT, meaning
from pe_dsl._support.traversal import postorder
from pe_dsl.effects import Error, Reader, State, Writer
from pe_dsl.effects._effect import Effect
from pe_dsl.equality import _clauses as clauses
from pe_dsl.equality._laws import builtin_name

_PURE = (Bottom.IDENTITY, Bottom.LIST, Bottom.SET, Bottom.DIST)


@dataclass(frozen=True)
class Theory:
    """The facts about two terms and their monad that decide which laws are sound for them."""

    tame: bool
    """The terms have no recursion, handler, task or program. Each unknown computation is then a
    value of the monad, which finishes and calls no Python code."""

    exposed: bool
    """A handler, a `try`, Python code or another task may see the operations of a computation that
    is passed to it. The monad's laws do not hold for such a computation."""

    calls_python: bool
    """The terms have a step of Python or another intrinsic operation, which may raise an exception
    or change any object."""

    sees_classes: bool
    """Python code may ask for the class of a number or a string, so `True` is not `1`, and a member
    of an enum is not its value."""

    keeps_tuples: bool
    """A tuple may be the user's own object, such as a namedtuple, which is more than its items."""

    parametric: bool
    """Each polymorphic function that the terms define is parametric. Otherwise no free theorem may
    be used, because an unknown may stand for that function, as the variable of a `fix` does."""

    reduces_handlers: bool
    """A handler's clause may take the place of the operation that it answers."""

    has_control: bool

    errors: tuple[Error, ...]
    """The errors that something in the terms catches."""

    commutative: bool

    stack: MonadStack | None = None
    """The layers of the monad. With `None`, only the laws of every monad are used."""

    base: object = None
    """The monad beneath the layers."""

    @classmethod
    def of(cls, terms: Sequence[Term]) -> Theory:
        nodes = nodes_of(terms)
        meanings = [node.meaning for node in nodes if isinstance(node, Constant)]
        handlers = [it for it in meanings if isinstance(it, Handling)]
        operations = [it for it in meanings if isinstance(it, Operation)]
        intrinsics = [op for op in operations if op.declaration == INTRINSIC]
        caught = [op.masks for op in operations] + [op for h in handlers for op in h.operations]
        concurrent = [op for op in operations if op.declaration == CONCURRENT]
        has_program = any(type(node) is Program for node in nodes)
        has_scope = any(op.scopes for op in intrinsics + concurrent)
        tame = not (handlers or intrinsics or concurrent or has_program or Axiom.FIX in meanings)
        constants = [node for node in nodes if isinstance(node, Constant)]
        is_python = has_program or bool(intrinsics) or _has_annotations(nodes)
        return cls(
            tame=tame,
            sees_classes=is_python or any(map(_shows_classes, constants)),
            keeps_tuples=is_python,
            parametric=tame or not any(map(_looks_into_a_type_variable, constants)),
            reduces_handlers=clauses.handlers_reduce(nodes),
            exposed=bool(handlers) or has_scope or AWAIT in operations or HOLD in meanings,
            calls_python=bool(intrinsics),
            has_control=Axiom.CONTROL in meanings,
            errors=tuple({op.effect: 0 for op in caught if op and isinstance(op.effect, Error)}),
            commutative=not handlers and any(node.type._commutative for node in nodes),
        )

    def within(self, monad: object) -> Theory:
        stack, base = take_apart(monad)
        commutative = getattr(base, "commutative", False) is True
        return replace(self, stack=stack, base=base, commutative=commutative)

    @cached_property
    def inside(self) -> Theory:
        """The theory for a computation that is passed to something else, rather than run."""
        if not self.exposed or self.stack is None:
            return self
        return replace(self, stack=None, base=None, commutative=False)

    @property
    def bottom(self) -> Bottom:
        return Bottom.OTHER if self.stack is None else self.stack.bottom

    @cached_property
    def cells(self) -> list[Effect]:
        """The states, environments and logs of the monad's layers."""
        layers = () if self.stack is None else self.stack.layers
        return [layer.effect for layer in layers if layer.effect is not None]

    @property
    def catches(self) -> bool:
        """Whether the monad gives errors the library's own meaning."""
        return self.stack is not None and (self.stack.catches or self.bottom.is_real)

    @cached_property
    def undone(self) -> list[Effect]:
        """The states and logs that an error rolls back, which are those above the error's layer."""
        undone: list[Effect] = []
        for layer in self.stack.layers if self.stack and self.catches else ():
            if layer.effect is None:
                break
            undone += [layer.effect] if isinstance(layer.effect, (State, Writer)) else []
        return undone

    @property
    def operations_raise(self) -> bool:
        """Whether an operation of the base monad may raise an error that the terms can catch."""
        if self.stack is None or (self.bottom.is_real and not self.stack.catches):
            return True
        return self.exposed and self.bottom not in _PURE

    @property
    def operations_switch_tasks(self) -> bool:
        """Whether a task that Python code has started may run while an operation waits."""
        return self.calls_python and self.bottom is Bottom.ASYNC

    @property
    def objects_stay(self) -> bool:
        """Whether no effect can change a Python object."""
        return self.bottom in _PURE and not self.calls_python

    @property
    def repeats(self) -> bool:
        """Whether an unknown computation always ends the same way when the cells are the same."""
        return self.tame and self.bottom is Bottom.IDENTITY

    @property
    def has_zero(self) -> bool:
        return self.bottom in (Bottom.LIST, Bottom.SET, Bottom.DIST)

    @property
    def jumps(self) -> bool:
        """Whether the first law of `control` holds: control(λk. k(m)) = m."""
        return self.has_control and self.bottom is Bottom.CONT and not self.exposed

    @property
    def jumps_freely(self) -> bool:
        """Whether the second law of `control` holds too: k(control(f)) = f(k).

        It fails under a layer with `local` or `catch`, whose scope a jump would leave.
        """
        layers = self.stack.layers if self.stack else ()
        return self.jumps and all(isinstance(layer.effect, State) for layer in layers)

    def knows(self, scoped: Operation) -> bool:
        """Whether the library gives this `catch`, `local` or `on_abort` its meaning."""
        if self.stack is None:
            return False
        if scoped == ON_ABORT:
            is_plain = self.bottom in _PURE or (self.bottom.is_real and not self.stack.catches)
            return self.tame and is_plain
        if scoped.masks is None or not isinstance(scoped.effect, (Error, Reader)):
            return False
        has_layer = (
            self.catches if isinstance(scoped.effect, Error) else scoped.effect in self.cells
        )
        return has_layer or meaning(self.base, scoped) is None


def _has_annotations(nodes: Sequence[Term]) -> bool:
    """Whether a value enters the terms at a type that comes from an annotation, unconverted."""
    entries = [node for node in nodes if isinstance(node, Constant | Var)]
    return any(map(is_gradual, {id(node.type): node.type for node in entries}.values()))


def _shows_classes(constant: Constant) -> bool:
    """Whether the constant is a pure function whose result may depend on an argument's class."""
    return isinstance(constant.meaning, Primitive) or builtin_name(constant) == "to_str"


def _looks_into_a_type_variable(constant: Constant) -> bool:
    """Whether the constant hands a value of a type variable to Python, which can see its class."""
    if constant._free is None:
        return False
    if isinstance(constant.meaning, Operation):
        return constant.meaning.declaration not in (None, CONCURRENT)
    return _shows_classes(constant) or builtin_name(constant) in ("same", "is_none", "elements")


def misleads_normaliser(terms: Sequence[Term]) -> bool:
    """Whether the normaliser could merge or drop a call of Python in these terms.

    A constant such as `error.handle` has a ⊸ type, which is true only if its arguments call no
    Python.
    """
    claims = any(isinstance(it, Definition) and it.linear_if is not None for it in nodes_of(terms))
    return claims and Theory.of(terms).calls_python


def nodes_of(terms: Sequence[Term]) -> list[Term]:
    return [node for term in terms for node in postorder(term, outside_loops)]


def outside_loops(term: Term) -> Sequence[Term]:
    """The parts of a term, unless it is one of the library's loops, whose `fix` always ends."""
    return () if is_loop(term) else children(term)
