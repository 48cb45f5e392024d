"""What a call of a program gives, and how its attributes behave."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import FrozenInstanceError
from traceback import walk_stack
from types import FrameType
from typing import Any

from pe_dsl._forms.python.coroutines import set_generator
from pe_dsl._forms.python.gradual import Held
from pe_dsl._forms.python.requests import ScalarOperation
from pe_dsl._heap.terms import ProgramState
from pe_dsl._kernel import rules
from pe_dsl._kernel.terms import Program
from pe_dsl._programs.checking.callees import Callee
from pe_dsl._programs.runtime.pickling import findable
from pe_dsl._programs.translation.arguments import look_at_arguments
from pe_dsl._programs.translation.left_to_cpython import nested_call
from pe_dsl._programs.translation.term_cache import ProgramAuthor
from pe_dsl._support.bytecode import is_awaited_at_once
from pe_dsl._support.source import is_running
from pe_dsl.handlers._streams import Pull


def called(author: Callee, values: Sequence[object], caller: FrameType) -> Any:
    """A call is a term, but a running program gets a cheaper object that stands for that term.

    There a stream is an iterator, which remembers how far it has got.
    """
    callers = [frame for frame, _ in walk_stack(caller)] if author.signature.is_stream else [caller]
    if not any(map(is_running, callers)):
        if isinstance(author, ProgramAuthor):
            look_at_arguments(author, values)
        if author.gives_a_term and is_awaited_at_once(caller):  # Python gets the result as it is
            return Held(None, author.for_objects(values), 0, values)
        term = author.applied(values)  # each call is an object of its own, as a coroutine is
        term = rules.define(term.name, term) if type(term) is Program else term
        if author.signature.is_stream and term._free is None:
            set_generator(term, Pull(Held(None, author.for_objects(values), 1, values)))
        return term
    function = author.for_objects(values)
    if author.signature.is_stream:
        return Pull(Held(None, function, 1, values))
    return Held(None, function, 0, values)


class FunctionLike(Callee):
    """The author of a `Program`, to which that term passes its calls and its attributes."""

    state: ProgramState | None = None
    """What a fork has to look at, if the program was defined during a run."""

    scalar: ScalarOperation | None = None
    """How a driver of coroutines performs it directly, if it is an operation of that kind."""

    def call(
        self, arguments: Sequence[object], named: Mapping[str, object], caller: FrameType
    ) -> Any:
        if sys.exception() is not None or sys.gettrace():
            nested = nested_call(self, arguments, named, caller)
            if nested is not None:
                return nested
        elif len(arguments) == self.direct_arity and not named and is_running(caller):
            return self.held(arguments)
        return called(self, self.values(arguments, named), caller)

    def held(self, arguments: Sequence[object]) -> Held:
        """A call with `direct_arity` arguments, as the object that stands for its term."""
        return Held(None, self.latest(), 0, arguments)

    def held_outside(self, arguments: Sequence[object]) -> Held:
        """The same, for a call that is made outside any run."""
        if isinstance(self, ProgramAuthor):
            look_at_arguments(self, arguments)
        return self.held(arguments)

    def missing_attribute(self, program: Program, name: str) -> object:
        if name == "body" and isinstance(self, ProgramAuthor):  # the program has only been declared
            self.complete()
            return object.__getattribute__(program, name)
        if name == "_findable":
            return findable(self, vars(program)["__wrapped__"])
        raise AttributeError(f"a program has no attribute {name!r}", name=name, obj=program)

    def set_attribute(self, program: Program, name: str, value: Any) -> None:
        if name in ("__closure__", "__globals__"):
            raise AttributeError("readonly attribute")
        if hasattr(Program, name) and not name.startswith("__"):
            raise FrozenInstanceError(
                f"types and terms are immutable, so `{name}` cannot be changed"
            )
        vars(program)[name] = value
        if self.state is not None:
            self.state.attributes[name] = value
