"""What can keep the compiler from its fastest way, in words that `explain` shows to the user.

Whoever chooses a slower way does so by naming an `Obstacle`, so no choice can go unexplained.
An obstacle says which operations are to blame, and not at which lines: finding the lines takes a
walk over the term, which only `explain` has a use for.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from pe_dsl._compiler.ir.nodes import Compute, Statement
from pe_dsl._compiler.ir.rewriting import statements
from pe_dsl._kernel.constants import Operation
from pe_dsl._support.source import Site


class Obstacle(NamedTuple):
    """`cause` and `cure` are whole sentences. The other fields tell where the cause lies.

    It lies at `site`, if that is known. Otherwise it lies wherever one of the `operations` is
    performed, or at the term's handlers if it `blames_handlers`, or else at no line at all.
    """

    cause: str
    cure: str
    operations: tuple[Operation, ...] = ()
    site: Site | None = None
    blames_handlers: bool = False

    def at(self, operations: Iterable[Operation]) -> Obstacle:
        """The same obstacle, blamed on these operations."""
        return self._replace(operations=tuple(operations))


class NotStatic(Exception):
    """Raised by a pass that cannot compile a handler away. The term then goes to the machine."""

    def __init__(self, obstacle: Obstacle, culprit: Statement | None = None) -> None:
        super().__init__(obstacle.cause)
        site = obstacle.site if culprit is None else _site_within(culprit)
        self.obstacle = obstacle._replace(site=site, blames_handlers=True)


def _site_within(culprit: Statement) -> Site | None:
    """The user's line of a statement. A `Try` has none, so its first operation or call is taken."""
    inner = [each for block in culprit.blocks() for each in statements(block)]
    traces = [each.trace for each in [culprit, *inner] if type(each) is not Compute]
    return next((trace[0] for trace in traces if trace and trace[0].if_users), None)


# Why a term is interpreted

CONTROL_AT_AN_ALGEBRA = Obstacle(
    "The term uses `control` or `call_cc`, and meets an algebra that is written in Python.",
    "Use `control` only at types of the form `!B`, or leave with an `Error` in its place.",
)

# Why a term runs on the machine

AWAITS_AN_UNKNOWN = Obstacle(
    "What is awaited here is known only at run time, so it may perform any operation.",
    "Await a call of a program or an operation by its name, or annotate the object that has it.",
)
MAY_START_A_TASK = Obstacle(
    "Under `AsyncMonad` a call of a Python function may start a task, which would inherit the "
    "handlers and the layers around the call. So those cannot be compiled away.",
    "Nothing needs to change if the program waits for I/O. Otherwise run it under `IOMonad`.",
    blames_handlers=True,
)
DROPS_A_BRACKET = Obstacle(
    "The monad may drop a path inside this `bracket`, whose release must then be run.",
    "Make the choices outside the `bracket`.",
)
HAS_TASKS = Obstacle(
    "Tasks are started here, and each needs a stack of its own.",
    "Nothing needs to change if the tasks wait for I/O. Otherwise await them one after another.",
)
SCOPE_AMONG_HANDLERS = Obstacle(
    "This operation takes a computation, which the monad may run among the term's handlers.",
    "Give the operation a clause in `handle`, or leave all the operations to the monad.",
)
JUMPS = Obstacle(
    "`call_cc` and `control` capture the whole stack.",
    "To leave early, use an `Error`, or a handler whose clause does not resume.",
)
HANDLED_AND_MAY_THROW = Obstacle(
    "Both a handler and the monad answer this operation, and the monad may raise an `Error` that "
    "the term catches.",
    "Answer the operation in just one of the two places.",
)
FORKS_IN_A_BIND = Obstacle(
    "The term may change Python objects, and the monad's `bind` may resume it more than once.",
    "Hold the state in numbers, strings and tuples, or use one of the library's monads as it is.",
)
FORKS_ACROSS_PYTHON = Obstacle(
    "The term may change Python objects, and passes computations to Python under a monad that "
    "may resume it more than once.",
    "Run a term that takes and gives only data, or hold the state in numbers, strings and tuples.",
)
TABLES_GAVE_UP = Obstacle(
    "A path holds an object that tables cannot copy, so they could not go on.",
    "Hold the state in lists, dicts, sets and instances of ordinary classes.",
)

# Why a pass raises `NotStatic`

TOO_MANY_COPIES = Obstacle(
    "Each function is copied for the handlers that it runs under, and the copies grew too large.",
    "Put the handler around a recursion and not within it, or use fewer different handlers.",
)
NESTED_TOO_DEEPLY = Obstacle(
    "A handler may be nested in itself by recursion, or very many are nested in each other.",
    "Put the handler around the recursion and not within it, or join several handlers into one.",
)
PASSED_ON_TOO_OFTEN = Obstacle(
    "An operation is passed on through many handlers, as when a recursion adds one at each call.",
    "Put the handler around the recursion and not within it.",
)
CLOSURE_UNDER_SEVERAL_HANDLERS = Obstacle(
    "Functions or computations are held as values, and may be called under different handlers.",
    "Call each program by its name, or put one handler around all the calls.",
)
STATE_ACROSS_TRY = Obstacle(
    "An operation inside a `try` or a `with` changes the state of a handler outside it, or "
    "leaves by one.",
    "Move the `await` out of that block, and keep only the code that may raise inside.",
)
WITH_ACROSS_A_CHOICE = Obstacle(
    "A `with` may be open at a choice, so each path has to enter and leave it by itself.",
    "Make the choice before the `with` or after it, or use `try` and `finally`.",
)
OBJECTS_GO_TO_THE_MONAD = Obstacle(
    "The term changes Python objects, and passes one to an operation that is not a choice.",
    "Answer the operation with `provide` or `handle`.",
)
CONTINUATION_ACROSS_TRY = Obstacle(
    "An operation inside a `try` or a `with` may be resumed later, or more than once.",
    "Move the `await` out of that block, and keep only the code that may raise inside.",
)

# Why operations become calls of the monad's `bind`

UNKNOWN_MONAD = Obstacle(
    "The compiler cannot see into this monad. It is not one of the library's, or has a method that "
    "is overridden or added, or has one layer twice.",
    "Use the library's monads as they are, and answer further operations with `handle`.",
)
NO_BACK_END = Obstacle(
    "The compiler has no special code for this monad.",
    "Use another of the library's monads, and `handle` for control.",
)
OTHER_THAN_CHOICE = Obstacle(
    "The monad answers this operation as well as the choices.",
    "Answer the operation with `provide` or `handle`.",
)
COMPUTATIONS_CROSS = Obstacle(
    "Computations pass between the term and Python, which needs them as the monad's own values.",
    "Run a term that takes and gives only data, and answer scoped operations with `handle`.",
)
