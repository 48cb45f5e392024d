"""Takes a monad apart into its layers, each of which becomes a handler, and the monad beneath them.

`StateMonad(s, over=ListMonad())` is run as the handler of `s` around the term, under `ListMonad`.
Operations such as `catch`, whose meaning depends on the order of the layers, become terms here too.
"""

from __future__ import annotations

import enum
from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache, partial
from operator import call
from types import CellType, FunctionType
from typing import Any, NamedTuple

from pe_dsl._forms.calculus.bang import let, ret
from pe_dsl._forms.calculus.binders import curried, if_, lam
from pe_dsl._forms.calculus.declarations import performing
from pe_dsl._forms.calculus.literals import lit
from pe_dsl._kernel import rules
from pe_dsl._kernel.concurrency import IN_TASK
from pe_dsl._kernel.constants import LIFT, THROW, TRY, Operation, Standing
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import ANY, BOOL, UNIT, TupleType, bang
from pe_dsl._machine.core.machine import Abort
from pe_dsl._models.meanings import ON_ABORT, Needs, PureMonad, is_as_defined, meaning
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.tracebacks import trim
from pe_dsl.effects import Error, Reader
from pe_dsl.handlers._errors import ErrorLayer, catch
from pe_dsl.handlers._handle import handler
from pe_dsl.handlers._layers import Demand, Layer, Unary, python
from pe_dsl.handlers._reader import local
from pe_dsl.monads import (
    AsyncMonad,
    ContMonad,
    DistMonad,
    FreeMonad,
    IdentityMonad,
    IOMonad,
    ListMonad,
    SearchMonad,
    SetMonad,
)
from pe_dsl.monads._sampling import Sampler
from pe_dsl.monads._signals import following
from pe_dsl.monads._transformer import Transformer

Checkpoint = Callable[[Callable[[Unary], Term]], Term]


class Bottom(enum.Enum):
    """The kind of the monad beneath the layers. One with a method overridden is `OTHER`."""

    IDENTITY = IdentityMonad
    IO = IOMonad
    ASYNC = AsyncMonad
    LIST = ListMonad
    SET = SetMonad
    DIST = DistMonad
    SEARCH = SearchMonad
    SAMPLER = Sampler
    FREE = FreeMonad
    CONT = ContMonad
    OTHER = object

    @property
    def is_real(self) -> bool:
        return self in (Bottom.IO, Bottom.ASYNC)

    @property
    def merges(self) -> bool:
        return self in (Bottom.SET, Bottom.DIST)

    @property
    def resumes_once(self) -> bool:
        return self is Bottom.IDENTITY or self.is_real


class MonadStack(NamedTuple):
    """The layers of a monad, from the top, and the kind of monad that is beneath them.

    A run `has_event_loop` if asyncio steps it, so that its Python code may wait and start tasks.
    """

    layers: tuple[Layer, ...]
    bottom: Bottom
    has_event_loop: bool = False

    @property
    def catches(self) -> bool:
        """Whether one of the layers is for errors."""
        return ErrorLayer(None) in self.layers

    @property
    def waits(self) -> list[tuple[str, str]]:
        """Lists `waits_as` for each layer that takes an input, such as a first state."""
        return [layer.waits_as for layer in self.layers if layer.waits_as is not None]

    def passes_on_handlers(self, needs: Needs) -> bool:
        """Whether Python code may start a task that needs more of the run than its monad.

        That is a handler, a layer, or a computation of the run's own that Python has been given.
        Such a task may perform any operation, so the run is as open as one that awaits an unknown.
        """
        has_contexts = bool(self.layers or needs.handled or needs.has_tasks or needs.hands_over)
        has_contexts |= any(operation.masks is not None for operation in needs.operations)
        return self.has_event_loop and has_contexts and needs.may_start_tasks

    def has_layer_for(self, operation: Operation) -> bool:
        effect = operation.effect
        is_there = effect is not None and any(layer.effect == effect for layer in self.layers)
        return is_there or (self.catches and isinstance(effect, Error))

    def around(self, body: Term, inputs: Sequence[Term], demand: Demand) -> Term:
        """`body` under the handlers of all the layers. Those that take an input get `inputs`."""
        given = iter(inputs)
        for layer in self.layers:
            body = layer.around(body, next(given) if layer.waits_as else lit(None, ANY), demand)
        return body

    def beneath(self, operations: Iterable[Operation], base: object) -> frozenset[Operation]:
        """Picks out the operations that have no layer, and that the monad `base` implements.

        The result also has `BASE_ON_ABORT` if `base` can fail in a way that the machine does not
        see, and so must be asked to run the clean-ups.
        """
        found = {op for op in operations if not self.has_layer_for(op) and meaning(base, op)}
        if ON_ABORT in found and not (self.bottom.resumes_once or isinstance(base, PureMonad)):
            found.add(BASE_ON_ABORT)
        return frozenset(found)

    def expansions(
        self, operations: Sequence[Operation], beneath: frozenset[Operation], in_machine: bool
    ) -> dict[Operation, Term]:
        """The terms that stand for scoped operations such as `catch`, in place of the monad's."""
        checkpoint = self._checkpoint_outside_tasks if in_machine else self._checkpoint
        masking = [op for op in operations if op.masks is not None]
        found = {op: self._scoped(op, op in beneath, checkpoint) for op in masking}
        if in_machine and ON_ABORT in operations:
            found[ON_ABORT] = self._on_abort(BASE_ON_ABORT in beneath)
        return {operation: term for operation, term in found.items() if term is not None}

    def reflect(self) -> Term:
        """Builds the term, of type Any → !Any, that runs a Python value of the whole monad."""
        beneath: Unary = performing(LIFT, [ANY], ANY)
        for layer in reversed(self.layers):
            beneath = partial(layer.reflect, beneath=beneath)
        return rules.define("reflect", lam(ANY, lambda m: beneath(m)))

    def _scoped(
        self, operation: Operation, base_has_it: bool, checkpoint: Checkpoint
    ) -> Term | None:
        """`catch` or `local` as a handler, unless it is the monad beneath that gives it meaning."""
        effect = operation.effect
        if isinstance(effect, Error) and (self.catches or self.bottom.is_real or not base_has_it):
            standing = Standing.LAYER if self.catches else Standing.PROGRAM
            return catch(effect, checkpoint, standing)
        for layer in self.layers:
            if (own := layer.scoped(operation)) is not None:
                return own
        return local(effect, False) if isinstance(effect, Reader) and not base_has_it else None

    def _checkpoint(self, rest: Callable[[Unary], Term], skipped: int = 0) -> Term:
        """Combines `Layer.checkpoint` for the layers that an error undoes.

        Those are the layers above `ExceptionMonad`, or all of them over `IOMonad` or `AsyncMonad`.
        """
        layers = self.layers[skipped:]
        if not (layers and (self.catches or self.bottom.is_real)) or layers[0] == ErrorLayer(None):
            return rest(lambda m: m)
        return layers[0].checkpoint(
            lambda one: self._checkpoint(lambda more: rest(lambda m: one(more(m))), skipped + 1)
        )

    def _checkpoint_outside_tasks(self, rest: Callable[[Unary], Term]) -> Term:
        """As `_checkpoint`, but a task undoes nothing: it would undo the work of other tasks."""

        def unless_in_task(undoing: Unary, m: Term) -> Term:
            in_task = performing(IN_TASK, [], BOOL)
            return let(
                let(in_task, lambda yes: if_(yes, ret(None), undoing(ret(None)))), lambda _: m
            )

        return self._checkpoint(lambda undoing: rest(partial(unless_in_task, undoing)))

    def _on_abort(self, base_has_it: bool) -> Term:
        """The term for `on_abort` on the machine, which sees exceptions and aborts by itself.

        If the monad has an `on_abort` too, that is used only for the monad's own way of failing.
        """

        def guarding(body: Term, clean_up: Term, undoing: Unary) -> Term:
            def recover(first: Term) -> Term:
                undone = let(
                    if_(python(_undoes, first, returns=BOOL), undoing(ret(None)), ret(None)),
                    lambda _: clean_up,
                )
                return let(
                    _trying(undone), lambda second: _throwing(python(following, first, second[0]))
                )

            inside = handler(body, [], None, Standing.RESOURCE)
            if base_has_it:
                seen = performing(BASE_ON_ABORT, [bang(_TRIED), bang(UNIT)], _TRIED)
                tried = seen(_trying(inside), clean_up)
            else:
                tried = _trying(inside)
            return let(
                tried, lambda o: if_(python(_is_none, o[0], returns=BOOL), ret(o[1]), recover(o[0]))
            )

        def checked(body: Term, clean_up: Term) -> Term:
            return self._checkpoint_outside_tasks(partial(guarding, body, clean_up))

        return rules.define("on_abort", curried([bang(ANY), bang(UNIT)], checked, "", lambda t: t))

    def waiting(self, start: Callable[..., Any], *given: Any) -> Any:
        """Returns a curried function that takes each layer's input in turn, and then calls `start`.

        The call is `start(*given, *inputs)`. If no layer takes an input, the call is made at once.
        """

        def after(waits: list[tuple[str, str]], inputs: tuple[Any, ...]) -> Any:
            if not waits:
                return start(*inputs)
            return _taking(*waits[0])(lambda value: after(waits[1:], (*inputs, value)))

        return after(self.waits, given)


@lru_cache(maxsize=32)
def start(stack: MonadStack, demand: Demand) -> Term:
    """Builds the term that runs a computation under all the layers of `stack`.

    Its type is !Any → (Any → Any) → inputs → !Any. The second argument converts the result for
    Python, and there is one input for each layer that takes one.
    """

    def layered(body: Term, convert: Term, *inputs: Term) -> Term:
        return stack.around(let(body, lambda x: ret(python(call, convert, x))), inputs, demand)

    parameters = [bang(ANY), ANY, *[ANY] * len(stack.waits)]
    return rules.define("start", curried(parameters, layered, "start", lambda term: term))


BASE_ON_ABORT = Operation("on_abort", 2, scopes=2, declaration=Layer)
_TRIED = TupleType((ANY, ANY))


@cache
def _taking(name: str, parameter: str) -> Callable[[Callable[[Any], Any]], Any]:
    """A decorator that renames a function of one parameter, for the sake of Python's errors."""

    def wrap(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def taking(value: object) -> Any:
            try:
                return function(value)
            except Exception as error:
                trim(error)
                raise

        return taking

    template = wrap(str).__code__
    code = template.replace(co_varnames=(parameter, "error"), co_name=name, co_qualname=name)
    return lambda function: FunctionType(code, globals(), None, None, (CellType(function),))


def _trying(body: Term) -> Term:
    result = body.type._parts[0]._parts[0]._parts[0]
    return performing(TRY, [body.type], TupleType((ANY, result)))(body)


def _throwing(error: Term) -> Term:
    return let(performing(THROW, [ANY], C_ZERO)(error), lambda never: never[bang(ANY)])


def _is_none(value: object) -> bool:
    return value is None


def _undoes(error: BaseException) -> bool:
    """True if the layers' states are restored before a clean-up runs for `error`.

    They are restored after any failure, but not when a clause has merely chosen not to resume.
    """
    return not isinstance(error, Abort) or error.is_error


def take_apart(monad: Any) -> tuple[MonadStack, Any]:
    """Splits a monad into its layers and the monad beneath them.

    The splitting stops at a transformer that a user has changed, or that repeats an earlier layer.
    That transformer then counts as the monad beneath, and is run through its `bind`.
    """
    layers: list[Layer] = []
    while isinstance(monad, Transformer) and is_as_defined(monad):
        if (layer := monad._layer()) in layers:
            break
        layers.append(layer)
        monad = monad.over
    kinds = (bottom for bottom in Bottom if isinstance(monad, bottom.value))
    bottom = next(kinds) if is_as_defined(monad) else Bottom.OTHER
    return MonadStack(
        tuple(layers), bottom, bottom is Bottom.ASYNC and monad._has_event_loop
    ), monad
