"""A function with its control made plain, so that no `await` is left inside Python's own syntax.

    statement ::= python                          any of Python's with no `await`; it may `Leave`
                | name = await expression         Await
                | if expression: … else: …        IfElse
                | label: …                        Labelled     leaving it goes on after it
                | label: loop …                   Repeat      leaving it goes round again
                | label: for name in expression … Each      likewise
                | label: async for name in …      Consume   likewise; and `stop` ends the stream
                | try: … except name: …           Attempting       it catches everything
                | leave label                     Leave
                | async def …                     Define
                | renew names                     Renew     they become new variables

A name that begins with a dot is the library's: a temporary, or one of the `support` functions.
"""

from __future__ import annotations

import ast
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

N = TypeVar("N", bound=ast.AST)

RESULT = ".result"
EMIT = ".emit"
"""The last parameter of a stream: it takes an item, and says whether to stop."""


class JumpLabel:
    """The target of a jump. Labels are told apart by identity."""

    __slots__ = ()


RETURN = JumpLabel()


class Leave(ast.stmt):
    """A jump to a label. It is a Python statement, so that it can stand inside a step."""

    label: JumpLabel


@dataclass(eq=False)
class Await:
    """`target = await value`."""

    target: str
    value: ast.expr
    shown: str = ""  # the user's variable that the result goes to


@dataclass(eq=False)
class IfElse:
    """A test with no `await` in it, and two bodies."""

    test: ast.expr
    then: Body
    otherwise: Body


@dataclass(eq=False)
class Labelled:
    """A body that a jump to its label leaves."""

    label: JumpLabel
    body: Body


@dataclass(eq=False)
class Repeat:
    """A loop with no test. A jump to its label starts the next round."""

    label: JumpLabel
    body: Body
    at: ast.AST


@dataclass(eq=False)
class Each:
    """A `for` over a Python iterable. A jump to its label takes the next item."""

    label: JumpLabel
    item: str
    source: ast.expr
    body: Body
    shown: str


@dataclass(eq=False)
class Consume:
    """An `async for`. A jump to `label` takes the next item, and one to `stop` ends the stream."""

    label: JumpLabel
    stop: JumpLabel
    item: str
    source: ast.expr
    body: Body


@dataclass(eq=False)
class Attempting:
    """A `try` whose handler gets any exception, in the variable `name`."""

    body: Body
    name: str
    handler: Body


@dataclass(eq=False)
class Define:
    """A program within a program. `python` makes it at run time, if it cannot be a λ."""

    function: ast.AsyncFunctionDef
    python: ast.stmt


@dataclass(eq=False)
class Renew:
    """Makes the variables of a comprehension anew, so that closures from an earlier run keep
    theirs.
    """

    names: Sequence[str]


Statement: TypeAlias = (
    ast.stmt | Await | IfElse | Labelled | Repeat | Each | Consume | Attempting | Define | Renew
)
Body: TypeAlias = Sequence[Statement]


def parts(statement: Statement) -> Sequence[Body]:
    if isinstance(statement, IfElse):
        return statement.then, statement.otherwise
    if isinstance(statement, Attempting):
        return statement.body, statement.handler
    return (statement.body,) if isinstance(statement, Labelled | Repeat | Each | Consume) else ()


def changed(node: N, **fields: object) -> N:
    """A shallow copy of a node, with some fields replaced."""
    copy: Any = type(node).__new__(type(node))
    vars(copy).update(vars(node), **fields)
    return copy  # type: ignore[no-any-return]


[_FUNCTION] = ast.parse("def f(): pass").body  # its fields differ between Pythons


class At:
    """Makes nodes on the first line of another, and with no columns to underline."""

    def __init__(self, node: Any) -> None:
        line = node.lineno
        self.place = {"lineno": line, "end_lineno": line, "col_offset": -1, "end_col_offset": -1}

    def __call__(self, kind: type[N], *fields: object) -> N:
        return kind(*fields, **self.place)

    def name(self, name: str) -> ast.Name:
        return self(ast.Name, name, ast.Load())

    def target(self, name: str) -> ast.Name:
        return self(ast.Name, name, ast.Store())

    def value(self, value: ast.expr | int | None) -> ast.expr:
        return value if isinstance(value, ast.expr) else self(ast.Constant, value)

    def assign(self, name: str, value: ast.expr | int | None) -> ast.stmt:
        return self(ast.Assign, [self.target(name)], self.value(value))

    def call(self, function: str | ast.expr, *arguments: ast.expr) -> ast.Call:
        called = self.name(function) if isinstance(function, str) else function
        return self(ast.Call, called, list(arguments), [])

    def attribute(self, owner: ast.expr, name: str) -> ast.expr:
        return self(ast.Attribute, owner, name, ast.Load())

    def compare(self, name: str, operator: ast.cmpop, value: int | None) -> ast.expr:
        return self(ast.Compare, self.name(name), [operator], [self.value(value)])

    def leave(self, label: JumpLabel) -> Leave:
        statement = self(Leave)
        statement.label = label
        return statement

    def throw(self, name: str) -> list[ast.stmt]:
        """Raise an exception again, as it is. The `raise` only shows that nothing follows."""
        return [self(ast.Expr, self.call(".throw", self.name(name))), self(ast.Raise, None, None)]

    def caught(self, name: str) -> ast.stmt:
        """Gives an exception the traceback that CPython would have, for code that may look."""
        return self(ast.Expr, self.call(".caught", self.name(name)))

    def rethrown(self, name: str) -> ast.stmt:
        """Takes out of the traceback what `throw` has just added."""
        return self(ast.Expr, self.call(".rethrown", self.name(name)))

    def catch(self, caught: str | None, name: str | None, *body: ast.stmt) -> ast.ExceptHandler:
        return self(ast.ExceptHandler, caught and self.name(caught), name, list(body))

    def function(self, name: str, parameters: Sequence[str], body: list[ast.stmt]) -> ast.stmt:
        names = [self(ast.arg, parameter, None) for parameter in parameters]
        arguments = ast.arguments([], names, None, [], [], None, [])
        return changed(_FUNCTION, name=name, args=arguments, body=body, **self.place)

    def trying(self, body: list[ast.stmt], *handlers: ast.ExceptHandler) -> ast.Try:
        return self(ast.Try, body, list(handlers), [], [])
