"""What follows an `await`, as a term that is built now: so it is checked, and compiled in place.

The parts of it that are only data are evaluated first, as steps. What is not in sight, such as a
method of an unknown object, is left to run time.
"""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Mapping, Sequence, Set
from functools import partial
from types import MethodType
from typing import Any, Protocol

from pe_dsl._forms.data.sequences import fold, for_each, range_, traverse
from pe_dsl._forms.python.gradual import coerced, is_plain
from pe_dsl._kernel import types
from pe_dsl._kernel.terms import Program, Term
from pe_dsl._programs.analysis.functions import Function
from pe_dsl._programs.checking.callees import Callee
from pe_dsl._programs.checking.static_names import Statics, is_form, is_static, member
from pe_dsl._programs.checking.values import INT, exact_class, known, scalar
from pe_dsl._programs.lowering.core import At, changed
from pe_dsl._programs.source.methods import programs_of
from pe_dsl._programs.source.names import Names, dotted
from pe_dsl._programs.source.traits import MISSING
from pe_dsl._programs.translation.unfinished_terms import Flow
from pe_dsl._shapes import streamed
from pe_dsl._support.errors import PETypeError
from pe_dsl.effects import choose, uniform, weighted
from pe_dsl.handlers import provide

Bound = Mapping[str, Any]
Staged = Callable[[Bound], Any]
"""It builds a part of the term, given the variables of the lambdas around that part."""

_OVER_SEQUENCES = (choose, uniform, weighted, for_each, traverse, fold)
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Mod: operator.mod,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.USub: operator.neg,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.Invert: operator.invert,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


class ValueBuilder(Protocol):
    """What builds the terms for ordinary Python expressions."""

    function: Function
    statics: Statics

    def value(self, node: ast.expr, flow: Flow) -> Term:
        """The term for an expression, after any step that it needs."""

    def unpacked(self, node: ast.expr, count: int, flow: Flow) -> list[Term]: ...

    def provided(self, value: object, node: ast.expr) -> ast.expr:
        """An expression for an object of the library's."""


class _Unseen(Exception):
    """The term depends on what Python will do at run time."""


def static_term(evaluator: ValueBuilder, node: ast.expr, flow: Flow, is_seen: bool = False) -> Any:
    """The term that an awaited expression builds. If it `is_seen`, Python code gets its result.

    If that is not known yet, it is `None`, and no step has been added to the flow.
    """
    stager, steps = _Stager(evaluator, flow, node if is_seen else None), len(flow.lets)
    try:
        return stager.head(node, frozenset())({})
    except _Unseen:
        pass
    except PETypeError:
        if not stager.may_do_better:
            raise
    del flow.lets[steps:]
    return None


class _Stager:
    """Turns an awaited expression into a function that builds its term.

    There are two stages because a form calls a lambda only later, with variables of its own.
    """

    def __init__(self, evaluator: ValueBuilder, flow: Flow, seen: ast.expr | None) -> None:
        self.seen = seen  # the call whose result Python code gets
        self.evaluator = evaluator
        self.function = evaluator.function
        self.flow = flow
        self.may_do_better = False  # at run time, where a form is given values in place of terms
        self.is_in_a_form = False

    def head(self, node: ast.expr, bound: frozenset[str]) -> Staged:
        """Stages an expression that is a term, or builds one."""
        if isinstance(node, ast.Call):
            return self.call(node, bound)
        if isinstance(node, ast.Subscript):
            return self.applying(
                operator.getitem, [self.head(node.value, bound)], [node.slice], bound
            )
        value = self.static(node, bound)
        if value is MISSING:
            raise _Unseen
        return lambda _: value

    def static(self, node: ast.expr, bound: frozenset[str]) -> Any:
        if not bound.isdisjoint(Names([node]).loads if bound else ()):
            return MISSING
        match node:
            case ast.Name(name) if name in self.function.locals:
                value = None if name in self.function.cells else self.flow.env.get(name)
                is_data = value is None or (isinstance(value, Term) and is_plain(value.type))
                return MISSING if is_data else value
            case ast.Attribute(ast.Name(name), attribute) if name in self.function.locals:
                is_sure = not self.evaluator.statics.may_be_rebound(node)
                return self.method(name, attribute) if is_sure else MISSING
        statics = self.evaluator.statics
        value = statics.resolve(node, is_static)
        if type(program := _function_of(value) or value) is Program:
            if statics.may_be_rebound(node) or statics.may_rebind_within(program):
                return MISSING
            if type(value) is MethodType and statics.may_hide_a_method(type(value.__self__)):
                return MISSING
        elif not isinstance(value, Callee):  # as the program that is being defined is
            return value
        statics.guards.note_a_program()
        return value

    def method(self, name: str, attribute: str) -> Any:
        receiver = None if name in self.function.cells else self.flow.env.get(name)
        if not isinstance(receiver, Term) or (cls := exact_class(receiver.type)) is None:
            return MISSING
        value, assumptions = member(cls, attribute)
        program = value.__func__ if isinstance(value, staticmethod) else value
        if type(program) is not Program:
            return MISSING
        if any(map(self.evaluator.statics.may_rebind_within, programs_of(cls).values())):
            return MISSING
        value = MethodType(value, receiver) if value is program else program
        self.evaluator.statics.assume(assumptions)
        self.evaluator.statics.guards.note_a_program()
        return value

    def call(self, node: ast.Call, bound: frozenset[str]) -> Staged:
        callee = self.static(node.func, bound)
        if callee is MISSING:
            is_bound = isinstance(node.func, ast.Name) and node.func.id in bound
            function = self.part(node.func, bound) if is_bound else self.head(node.func, bound)
        else:
            callee = _author(callee)
            meant = getattr(callee, "_in_a_program", callee) if is_form(callee) else callee
            function = lambda _: meant  # noqa: E731
        spreads = any(isinstance(a, ast.Starred) for a in node.args) or any(
            keyword.arg is None for keyword in node.keywords
        )
        takes_tasks = is_form(callee) and hasattr(callee, "_on_a_sequence") and not bound
        if takes_tasks and not all(self.builds_a_term(each, bound) for each in node.args):
            return self.tasks(node, callee._on_a_sequence)
        if spreads:
            return self.spread(node, callee, bound)
        takes_a_sequence = any(callee is form for form in _OVER_SEQUENCES)
        outer, self.is_in_a_form = self.is_in_a_form, is_form(callee)
        is_program = isinstance(callee, Callee) or type(_function_of(callee)) is Program
        part = partial(self.argument, _shown_by(node, callee)) if is_program else self.part
        part = self.fake if callee is provide else part
        arguments = [
            (self.sequence if takes_a_sequence and not place else part)(each, bound)
            for place, each in enumerate(node.args)
        ]
        named = {keyword.arg: part(keyword.value, bound) for keyword in node.keywords}
        self.is_in_a_form = outer
        is_variable = isinstance(node.func, ast.Name) and node.func.id in self.function.locals

        def build(variables: Bound) -> Any:
            called, given = function(variables), [each(variables) for each in arguments]
            if isinstance(called, Term) and is_variable and not given and _is_complete(called):
                return called  # `Callable[[], Awaitable[R]]` is just `!R`
            keywords = {str(name): each(variables) for name, each in named.items()}
            if type(_function_of(called)) is Program:
                called, given = called.__func__.author, [called.__self__, *given]
            if isinstance(called, Callee):
                return _call_of(called, called.values(given, keywords), node is self.seen)
            return called(*given, **keywords)

        return build

    def spread(self, node: ast.Call, callee: Any, bound: frozenset[str]) -> Staged:
        """With `*` or `**`, the arguments of a program meet its parameters at run time."""
        if not isinstance(callee, Callee) or not bound.isdisjoint(Names([node]).loads):
            raise _Unseen
        binding = changed(node, func=self.evaluator.provided(callee.bind, node))
        values = self.evaluator.unpacked(binding, callee.signature.arity, self.flow)
        return lambda _: _call_of(callee, values, node is self.seen)

    def tasks(self, node: ast.Call, form: Callable[..., Term]) -> Staged:
        """Stages a `gather` or a `race` of computations that are Python objects until the run."""
        if any(keyword.arg != "limit" for keyword in node.keywords):
            raise _Unseen
        values = self.evaluator.value(At(node)(ast.Tuple, node.args, ast.Load()), self.flow)
        tasks = coerced(values, types.SeqType(types.bang(types.DYNAMIC)))
        limits = [self.part(keyword.value, frozenset()) for keyword in node.keywords]
        return lambda variables: form(tasks, *[limit(variables) for limit in limits])

    def part(self, node: ast.expr, bound: frozenset[str]) -> Staged:
        """Stages an argument of a form."""
        if isinstance(node, ast.Lambda):
            return self.function_of(node, bound)
        if bound and isinstance(node, ast.Constant | ast.List | ast.Tuple):
            return self.structure(node, bound)
        if bound and not bound.isdisjoint(Names([node]).loads):
            return self.on_terms(node, bound)
        if self.builds_a_term(node, bound):
            return self.head(node, bound)
        value = self.evaluator.value(node, self.flow)
        self.may_do_better |= self.is_in_a_form and not isinstance(node, ast.Constant)
        constant = known(value) if isinstance(node, ast.Constant) else []
        return lambda _: constant[0] if constant else value

    def argument(self, shown: Set[ast.expr], node: ast.expr, bound: frozenset[str]) -> Staged:
        """Stages an argument of a program.

        Three kinds of argument are passed as Python's own objects, and not as terms: a lambda, a
        program that has defaults or stars, and a program that is among the `shown` arguments, which
        Python code may see. A method that is a program counts as one.
        """
        value = self.static(node, bound) if dotted(node) else MISSING
        author = _author(_function_of(value) or value)
        is_pythons = isinstance(author, Callee) and (node in shown or author.has_options)
        if not (is_pythons or isinstance(node, ast.Lambda)):
            return self.part(node, bound)
        if not bound.isdisjoint(Names([node]).loads):
            raise _Unseen
        given = self.evaluator.value(node, self.flow)
        return lambda _: given

    def fake(self, node: ast.expr, bound: frozenset[str]) -> Staged:
        """Stages an argument of `provide`, whose lambda must act as if it were called each time.

        Staging evaluates once, and in advance, whatever does not depend on a lambda's parameters.
        So if a lambda has any such part, as `lambda: next(numbers)` has, it is left to run time.
        """
        steps = len(self.flow.lets)
        staged = self.part(node, bound)
        if isinstance(node, ast.Lambda) and (
            len(self.flow.lets) > steps or any(map(self.has_an_object, ast.walk(node)))
        ):
            raise _Unseen
        return staged

    def has_an_object(self, node: ast.AST) -> bool:
        """Whether a node is a variable that holds a mutable object, or has a list display in it."""
        if isinstance(node, ast.Name):
            value = self.flow.env.get(node.id)
            return isinstance(value, Term) and is_plain(value.type) and not scalar(value.type)
        callee = self.function.around.stands_for(node.func) if isinstance(node, ast.Call) else None
        if any(callee is form for form in _OVER_SEQUENCES):
            return False
        return any(isinstance(part, ast.List) for part in ast.iter_child_nodes(node))

    def builds_a_term(self, node: ast.expr, bound: frozenset[str]) -> bool:
        while isinstance(node, ast.Call | ast.Subscript):
            node = node.func if isinstance(node, ast.Call) else node.value
        return self.static(node, bound) is not MISSING

    def function_of(self, node: ast.Lambda, bound: frozenset[str]) -> Staged:
        arguments = node.args
        if arguments.defaults or arguments.vararg or arguments.kwarg or arguments.kwonlyargs:
            raise _Unseen
        names = [each.arg for each in (*arguments.posonlyargs, *arguments.args)]
        body = self.part(node.body, bound | set(names))
        make = eval(f"lambda _body_: lambda {', '.join(names)}: _body_([{', '.join(names)}])")
        self.may_do_better = True
        return lambda outer: make(
            lambda given: body({**outer, **dict(zip(names, given, strict=True))})
        )

    def structure(self, node: ast.expr, bound: frozenset[str]) -> Staged:
        if isinstance(node, ast.Constant):
            return lambda _: node.value
        assert isinstance(node, ast.List | ast.Tuple)
        kind = list if isinstance(node, ast.List) else tuple
        return self.applying(lambda *items: kind(items), [], node.elts, bound)

    def on_terms(self, node: ast.expr, bound: frozenset[str]) -> Staged:
        """What a lambda does with its variables, which are terms when a form calls it."""
        match node:
            case ast.Name(name):
                return lambda variables: variables[name]
            case ast.Call():
                return self.call(node, bound)
            case ast.Subscript(value, index):
                return self.applying(operator.getitem, [], [value, index], bound)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return self.applying(_OPERATORS[type(op)], [], [operand], bound)
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
                type(op) in _OPERATORS
            ):
                return self.applying(_OPERATORS[type(op)], [], [left, right], bound)
        raise _Unseen

    def applying(
        self, function: Any, first: list[Staged], rest: list[ast.expr], bound: frozenset[str]
    ) -> Staged:
        if any(isinstance(each, ast.Starred | ast.Slice) for each in rest):
            raise _Unseen
        parts = [*first, *[self.part(each, bound) for each in rest]]
        return lambda variables: function(*[part(variables) for part in parts])

    def sequence(self, node: ast.expr, bound: frozenset[str]) -> Staged:
        """A sequence keeps the type of its items where that is one scalar type."""
        evaluator, steps = self.evaluator, len(self.flow.lets)
        match None if bound else node:
            case ast.Call(_, [*limits], []) if evaluator.statics.is_range(node):
                terms = self.scalars(limits)
                if terms and len(terms) <= 2 and terms[0].type == INT:
                    return lambda _: range_(*terms)
            case ast.List(items) | ast.Tuple(items) if terms := self.scalars(items):
                return lambda _: terms
            case ast.Dict(keys, weights) if terms := self.scalars(keys):
                numbers = [evaluator.value(weight, self.flow) for weight in weights]
                if all(map(known, [*terms, *numbers])):
                    return lambda _: {
                        known(k)[0]: known(w)[0] for k, w in zip(terms, numbers, strict=True)
                    }
        del self.flow.lets[steps:]
        return self.part(node, bound)

    def scalars(self, nodes: list[Any]) -> list[Term]:
        if any(node is None or isinstance(node, ast.Starred) for node in nodes):
            return []
        terms = [self.evaluator.value(node, self.flow) for node in nodes]
        return terms if all(scalar(t.type) and t.type == terms[0].type for t in terms) else []


def _call_of(callee: Callee, values: Sequence[object], is_seen: bool) -> Term:
    """The term for a call of a program. If it `is_seen`, Python code gets its result.

    Nothing can check a value at a type variable, so a generic program may return anything. The
    result of `get(table, key, None)`, say, must not be taken to be `None` because its default is.
    """
    term = callee.applied(values, types.DYNAMIC if is_seen and callee.gives_a_term else None)
    result = types.unbang(term.type)
    is_inferred = callee.signature.parts()[-1]._free is not None
    if not (is_inferred and result is not None and result._free is None and is_plain(result)):
        return term
    untyped = coerced(term, types.bang(types.DYNAMIC))
    assert untyped is not None
    return untyped


def _shown_by(call: ast.Call, callee: Any) -> Set[ast.expr]:
    """The dotted names among a call's arguments that the program may show to Python code."""
    author = _author(_function_of(callee) or callee)
    received = author.receiving(call, type(callee) is MethodType)
    return {node for node, place in received if dotted(node) and author.shows_to_python(place)}


def _author(callee: Any) -> Any:
    return callee.author if type(callee) is Program else callee


def _function_of(method: object) -> object:
    return getattr(method, "__func__", None)


def _is_complete(term: Term) -> bool:
    return types.unbang(term.type) is not None or streamed(term.type) is not None
