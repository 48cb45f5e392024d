"""Evaluates terms to values by β-reduction. It knows nothing of effects.

The evaluator is a loop with an explicit stack and environments, so a term may be of any depth.
Reducing by substitution was turned down: it copies a shared subterm at each use, which makes `t = t
+ t`, fifty times over, take exponential time.
"""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import Any

from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.constants import Literal
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import (
    Abs,
    App,
    Constant,
    Definition,
    If,
    Term,
    TermVariable,
    TypeAbs,
    TypeApp,
    Var,
    children,
    subterms,
)
from pe_dsl._kernel.types import UNIT, Arrow, Free, Quantified, Type, TypeVariable
from pe_dsl._support.errors import BudgetError
from pe_dsl._support.traversal import shared
from pe_dsl.equality import _laws as laws
from pe_dsl.equality._clauses import handlers_reduce
from pe_dsl.equality._values import (
    Application,
    Bindings,
    Closure,
    Conditional,
    Head,
    Value,
    serial_of,
)

# What the machine does with the next value. Each entry of its stack is one of these and two data.
_FUNCTION = 0  # evaluate its argument, a term or a type, in a frame
_ARGUMENT = 1  # give it to a function
_CONDITION = 2  # go on with an `if`, in a frame
_RESULT = 3  # note that a closure gives it, for an argument
_KEEP = 4  # note it in a frame's table, for a subterm

_NONE = Head(rules.constant(Literal(None), UNIT))


def unknown(variable: Variable) -> Any:
    """The value of a variable that has no argument. One of type `Unit` can only be `None`."""
    if isinstance(variable, TypeVariable):
        return Free(variable)
    assert isinstance(variable, TermVariable)
    return _NONE if variable.type == UNIT else Head(rules.use(variable))


class Evaluator:
    """Evaluates `roots` and their subterms, within a budget of steps.

    The *home* of a subterm is the environment of its newest variable. A subterm that is shared, or
    whose home is further out than its parent's, is evaluated once and cached in its home. The
    definitions whose `id`s are in `folded` are not unfolded.
    """

    def __init__(self, roots: Sequence[Term], steps: int, folded: Container[int] = ()) -> None:
        self.steps = self.left = steps
        self.folded = folded
        nodes = list({id(node): node for root in roots for node in subterms(root)}.values())
        self.commutative = any(node.type._commutative for node in nodes)
        self.reduces_handlers = handlers_reduce(nodes)
        self.homes = _homes(roots, nodes)
        self._roots = {id(root): root for root in roots}  # which keeps each `id` in `homes` taken
        self.globals = Bindings(serial_of(None), None, None)
        free = None
        for root in roots:
            free = scope.union(free, root._free)
        for variable in scope.members(free):
            self.globals = Bindings(variable.serial, unknown(variable), self.globals)

    def spend(self, steps: int) -> None:
        self.left -= steps
        if self.left < 0:
            raise BudgetError._at(
                f"the normal form is not reached after {self.steps:,} steps",
                "A small term can have a vast normal form: n choices in a row make 2ⁿ branches.",
                "Raise `steps=`, work on smaller parts, or test with `pe_dsl.laws.check_equal`.",
            )

    def evaluate(self, term: Term, frame: Bindings | None = None) -> Value:
        return self._run(term, frame or self.globals, None, [])

    def instance(self, term: Term, given: Mapping[Variable, Value | Type]) -> Value:
        """Evaluates a term that need not be among the roots, with `given` for its variables.

        Its other variables are unknowns.
        """
        if id(term) not in self._roots:
            nodes = list(subterms(term))
            self.spend(len(nodes))
            self._roots[id(term)] = term
            self.homes |= _homes([term], nodes)
        frame = self.globals.find(serial_of(None))
        for x in scope.members(term._free):
            frame = Bindings(x.serial, given[x] if x in given else unknown(x), frame)
        return self.evaluate(term, frame)

    def apply(self, function: Value, argument: Value | Type) -> Value:
        return self._run(None, self.globals, argument, [(_ARGUMENT, function, None)])

    def _run(
        self, term: Any, frame: Bindings, value: Any, stack: list[tuple[int, Any, Any]]
    ) -> Value:
        """Evaluates `term` in `frame`, and then carries out the tasks on `stack`.

        If `term` is `None`, the tasks start from `value`.
        """
        homes, push, pop, left = self.homes, stack.append, stack.pop, self.left
        while True:
            while term is not None:
                kind = type(term)
                if kind is Var:
                    value = frame.find(term.variable.serial).value
                    break
                if id(term) in homes:
                    frame = frame.find(homes[id(term)])
                    if frame.known is None:
                        frame.known = {}
                    elif (value := frame.known.get(id(term))) is not None:
                        break
                    push((_KEEP, frame.known, id(term)))
                if kind is App and type(term.function) is Var:
                    push((_ARGUMENT, frame.find(term.function.variable.serial).value, None))
                    term = term.argument
                elif kind is App or kind is TypeApp:
                    push((_FUNCTION, term.argument, frame))
                    term = term.function
                elif kind is Abs or kind is TypeAbs:
                    value = Closure(term, frame)
                    break
                elif kind is If:
                    push((_CONDITION, term, frame))
                    term = term.condition
                elif (
                    isinstance(term, Definition)
                    and term.linear_if is None
                    and id(term) not in self.folded
                ):
                    term = term.body
                else:  # a linear definition stays folded, as its body lacks its type
                    value = Head(_constant(term, frame))
                    break
            term = None
            while term is None:
                if not stack:
                    self.spend(self.left - left)
                    return value  # type: ignore[no-any-return]
                task, first, second = pop()
                if task == _ARGUMENT:
                    left -= 1
                    if left < 0:
                        self.spend(self.left - left)
                    if type(first) is not Closure:
                        ty = first.rigid
                        if type(ty) is Arrow:
                            value = Application(first, value, ty.codomain)
                        else:
                            value = _stuck(first, value)
                    elif first.argument is value:
                        value = first.result
                    else:
                        push((_RESULT, first, value))
                        frame = Bindings(first.binder.variable.serial, value, first.frame)
                        term = first.binder.body
                elif task == _RESULT:
                    first.argument, first.result = second, value
                elif task == _KEEP:
                    first[second] = value
                elif task == _FUNCTION:
                    push((_ARGUMENT, value, None))
                    if isinstance(first, Type):
                        value = type_in(first, second)
                    else:
                        term, frame = first, second
                elif type(value) is Head and (literal := laws.literal_of(value.term)) is not None:
                    term, frame = first.then if literal.value else first.otherwise, second
                else:
                    value = Conditional(value, first, second)


def _homes(roots: Sequence[Term], nodes: list[Term]) -> dict[int, int]:
    """Maps the `id` of each node whose value is to be cached to the serial of its home."""
    home = {id(node): serial_of(scope.newest(node._free)) for node in nodes}
    kept = shared(nodes, children) | {id(root) for root in roots}
    for node in nodes:
        here = node.variable.serial if isinstance(node, (Abs, TypeAbs)) else home[id(node)]
        for child in children(node):
            if home[id(child)] != here or isinstance(node, If):
                kept.add(id(child))
    return {node: home[node] for node in kept}


def type_in(ty: Type, frame: Bindings) -> Any:
    if type(ty) is Free:
        return frame.find(ty.variable.serial).value
    if ty._free is None:
        return ty
    return types.substitute(ty, {x: frame.find(x.serial).value for x in scope.members(ty._free)})


def _constant(term: Term, frame: Bindings) -> Term:
    if isinstance(term, Constant) and term._free is not None:
        return rules.constant(term.meaning, type_in(term.type, frame))  # type: ignore[arg-type]
    return term


def _stuck(function: Value, argument: Any) -> Value:
    """Applies a function that is neither a closure nor rigid with a `→` type."""
    ty = function.rigid
    if type(ty) is Quantified and laws.branch_arities(ty, argument) is None:
        return Application(function, argument, types.instantiate(ty, argument))
    if type(function) is Head and (place := laws.projected_place(function.term)) is not None:
        return _item(argument, place) or Application(function, argument, None)
    return Application(function, argument, None)


def _item(value: Value, place: int) -> Value | None:
    """One item of a tuple, if the tuple is known."""
    items: list[Value] = []
    while type(value) is Application:
        items.append(value.argument)
        value = value.function
    if type(value) is not Head:
        return None
    if laws.builtin_name(value.term) == "tuple":
        return items[-1 - place]
    item = laws.literal_item(value.term, place)
    return None if item is None else Head(item)
