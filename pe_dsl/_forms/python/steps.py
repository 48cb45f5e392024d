"""Steps: pieces of Python with no `await`, which a term holds as operations.

A step may have side effects. Making it an operation keeps every pass from dropping, copying or
moving it. The operation is `INTRINSIC`: the engines carry it out, and the monad never sees it.
"""

from __future__ import annotations

import ast
import builtins
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, lru_cache
from types import CodeType
from typing import Any

from pe_dsl._forms.python.summaries import NameKind, Summary, as_reader, summarise
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import INTRINSIC, Operation
from pe_dsl._kernel.terms import Term
from pe_dsl._kernel.types import Type
from pe_dsl._support.source import STEP, Site, is_library


class Step:
    """One piece of Python, as a syntax tree with numbered holes.

    `tree` has one of three forms: an expression, whose value is the result; a statement, which has
    no result; or an update such as `_0 += _1`, whose result is the new value of `_0`.

    The only names in the tree are builtins and the holes `_0`, `_1`, …, which stand for the
    arguments and then the `constants`. If the step has several `results`, its value is unpacked.
    `text` returns what the user wrote.
    """

    scope = ""
    """The qualified name of the user's function."""

    is_called = False
    """True if the step calls a function that holds the user's lines, and does not inline them."""

    is_traced = False
    """Whether a debugger or a coverage tool is to see those lines, and no others."""

    fallback: tuple[Site, str, str] | None = None
    """If this step goes a slower way: the user's line, the reason and the cure, for `explain`."""

    once: Step | None = None
    """A faster step that does the same, if no computation is resumed twice."""

    def __init__(
        self,
        tree: ast.expr | ast.stmt,
        arity: int,
        constants: Sequence[object] = (),
        results: int = 1,
        text: Callable[[], str] | None = None,
    ) -> None:
        self.tree = tree
        is_update = isinstance(tree, ast.AugAssign) and isinstance(tree.target, ast.Name)
        self.update = tree if isinstance(tree, ast.AugAssign) and is_update else None
        self.arity = arity
        self.constants = constants
        self.results = results
        self.text = text or (lambda: ast.unparse(tree))

    def __call__(self, result: Type, *arguments: Term, site: Site | None = None) -> Term:
        """Builds the term that takes this step on `arguments`. Its type is `!result`."""
        operation = Operation("python", self.arity, self, declaration=INTRINSIC)
        ty = types.arrows([argument.type for argument in arguments], types.bang(result))
        term = rules.constant(operation, ty)
        for argument in arguments:
            term = rules.apply(term, argument, site)
        return term

    @cached_property
    def function(self) -> Callable[..., Any]:
        """The step as a function of its arguments and constants."""
        holes = ", ".join([f"_{place}" for place in range(self.arity + len(self.constants))])
        targets = (
            "".join([f"r{place}, " for place in range(self.results)]) if self.results > 1 else "r"
        )
        module = ast.parse(f"def step({holes}): {targets} = None; return {targets}")
        body = module.body[0].body  # type: ignore[attr-defined]
        if isinstance(self.tree, ast.expr):
            body[0].value = self.tree
        else:
            body[:] = [
                self.tree,
                ast.Return(ast.Name("_0", ast.Load()) if self.update else None),
            ]
        names: dict[str, Any] = {}
        exec(compile(ast.fix_missing_locations(module), STEP, "exec"), names)
        return names["step"]  # type: ignore[no-any-return]

    @cached_property
    def summary(self) -> Summary:
        """What the step may do to objects."""
        if isinstance(self.tree, ast.Raise):
            return Summary(changes=True, makes=False)
        return summarise([self.tree], self._meaning)

    def _meaning(self, name: str) -> object:
        """The object that a name in the tree stands for, or `NameKind.LOCAL` for an argument."""
        if not name.startswith("_"):
            return vars(builtins).get(name)
        place = int(name[1:]) - self.arity
        return NameKind.LOCAL if place < 0 else self.constants[place]

    @cached_property
    def may_start_tasks(self) -> bool:
        """Whether it calls a function other than the library's own and the simplest builtins."""

        def is_known(callee: ast.expr) -> bool:
            if not isinstance(callee, ast.Name):
                return False
            function = self._meaning(callee.id)
            code = getattr(function, "__code__", None)
            return is_library(code) if code else as_reader(function) is not None

        calls = [node for node in ast.walk(self.tree) if isinstance(node, ast.Call)]
        return not all(is_known(call.func) for call in calls)

    def or_once(self, once: Step) -> Step:
        both = Step(self.tree, self.arity, self.constants, self.results, self.text)
        both.once = once
        return both

    def codes(self) -> list[CodeType]:
        """Lists the code objects of the step and of its constants."""
        found = [getattr(each, "__code__", each) for each in (self.function, *self.constants)]
        return [code for code in found if isinstance(code, CodeType)]

    def outer(self, name: str) -> tuple[int, Callable[[], object]]:
        """Locates an outer variable that the step mentions.

        Returns the `id` of the object that holds the variable, and a function that fetches its
        value.
        """
        raise LookupError(name)

    def reads(self) -> list[object]:
        """Lists the user's objects that the step can reach without being given them."""
        return []

    @cached_property
    def _key(self) -> Hashable:
        return ast.dump(self.tree), self.results, *map(id, self.constants)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Step) and self._key == other._key)

    def __hash__(self) -> int:
        return hash((type(self.tree), self.arity))

    def __reduce__(self) -> tuple[Any, ...]:
        return Step, (self.tree, self.arity, self.constants, self.results), {"once": self.once}


SHARING = object()
"""A placeholder among a step's constants, for the run's `Sharing`, or `None` if it has none."""


@lru_cache(maxsize=256)
def step(source: str, arity: int, *constants: Hashable, results: int = 1, name: str = "") -> Step:
    """Makes one of the library's own steps from `source`. It prints as `name`, if that is given."""
    [statement] = ast.parse(source).body
    tree = statement.value if isinstance(statement, ast.Expr) else statement
    names = [getattr(constant, "__name__", "…") for constant in constants]

    def text() -> str:
        written = name or source
        for place, each in enumerate(names, arity):
            written = written.replace(f"_{place}", each)
        return written

    return Step(tree, arity, constants, results, text)


def step_of(operation: object) -> Step | None:
    effect = operation.effect if type(operation) is Operation else None
    return effect if isinstance(effect, Step) else None
