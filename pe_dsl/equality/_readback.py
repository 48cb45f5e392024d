"""From values back to terms. This is where η and the three laws of Lemma 5.1 are applied.

A value is η-expanded until its type is a variable, a constant or some !B, and then run against
a linear context. When it is stuck on a `let`, the whole context moves into the body. So a normal
form at !B is a tree of `let`s and `if`s whose leaves are `ret`s, however the term was nested.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pe_dsl._forms.calculus.bang import ret
from pe_dsl._forms.calculus.binders import Lam, lam
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.scope import Variable
from pe_dsl._kernel.terms import If, Term
from pe_dsl._kernel.types import Arrow, Lolli, Quantified, Type
from pe_dsl._support.traversal import Recursion
from pe_dsl.effects import diverge
from pe_dsl.equality import _clauses as clauses
from pe_dsl.equality import _laws as laws
from pe_dsl.equality._alpha import same_up_to_renaming
from pe_dsl.equality._binders import bind, parameter, placeholder, without_stoup
from pe_dsl.equality._contexts import LinearContext, LinearHole, Push, destination
from pe_dsl.equality._evaluation import unknown
from pe_dsl.equality._handling import RET, HandlerLaws
from pe_dsl.equality._values import (
    Application,
    Closure,
    Conditional,
    Head,
    Native,
    Value,
    serial_of,
)

_IDENTITY = Lam(lambda A: lam(A, lambda x: x))
_NODE = 5  # the steps that a node of the result costs, as it takes about so many times as long


def expands(ty: Type) -> bool:
    """Whether a value of this type is η-expanded further."""
    return isinstance(ty, (Arrow, Lolli, Quantified)) and types.unbang(ty) is None


def next_argument(ty: Type, value: Value) -> tuple[Variable, Any, Type]:
    """Makes a new variable to apply `value` to, where `ty` is the type of `value`.

    The result is the variable, its value, and the type of the application.
    """
    variable = parameter(ty, value.binder.variable if type(value) is Closure else None)
    argument = unknown(variable)
    result = types.instantiate(ty, argument) if isinstance(ty, Quantified) else ty._parts[1]
    return variable, argument, result


class Normaliser(HandlerLaws):
    """Reads back the values of `roots`. A value that is met again gives the same subterm."""

    def __init__(self, roots: Sequence[Term], steps: int) -> None:
        super().__init__([*roots, _IDENTITY], steps)
        self._identity = self.evaluate(_IDENTITY)
        self._normal: dict[Value, Term] = {}
        self._reduced: dict[tuple[Value, LinearContext, LinearHole], Term] = {}

    def normal(self, value: Value, ty: Type) -> Recursion[Term]:
        """The normal form of a value of type `ty`."""
        if value in self._normal:
            return self._normal[value]
        variables, body, ty = self._expand(value, ty)
        if body.rigid is None or type(ty) is Quantified:
            top = LinearHole(ty)
            term = yield self._reduce(body, top, top)
        else:  # no law applies, so it needs no context
            arguments = []
            while type(body) is Application:
                arguments.append(body.argument)
                body = body.function
            term = body.term  # type: ignore[attr-defined]
            while arguments:
                self.spend(_NODE)
                if isinstance(argument := arguments.pop(), Type):
                    term = rules.specialise(term, argument)
                else:
                    domain = rules.function_type(term).domain
                    term = rules.apply(term, (yield self.normal(argument, domain)))
        self._normal[value] = result = bind(variables, term)
        return result

    def _expand(
        self, value: Value, ty: Type, count: int | None = None
    ) -> tuple[Sequence[Variable], Value, Type]:
        """Apply `value` to new variables: `count` of them, or as many as its type takes."""
        variables: list[Variable] = []
        while expands(ty) if count is None else len(variables) < count:
            self.spend(2 * _NODE)
            variable, argument, ty = next_argument(ty, value)
            variables.append(variable)
            value = self.apply(value, argument)
        return variables or (), value, ty

    def _returning(self, hole: LinearHole) -> Push:
        """let x = □ in !x, which by Lemma 5.1(2) is □."""
        result: Any = types.unbang(hole.type)
        return Push(hole.type, Push(self.apply(self._ret, result), hole))

    def _reduce(self, value: Value, context: LinearContext, limit: LinearHole) -> Recursion[Term]:
        """The normal form of `value` in `context`. The frames outside `limit` are left out."""
        states = []
        while (term := self._reduced.get(state := (value, context, limit))) is None:
            states.append(state)
            while type(value) is Application:
                self.spend(1)
                context = Push(value.argument, context)
                value = value.function
            if type(value) is Native:
                assert isinstance(context, Push)
                value, context = value.function(context.argument), context.rest
                continue
            if type(value) is Head:
                arity = self.handler_arity(value.term)
                if arity and (step := (yield self._handle(value, arity, context))):
                    value, context = step
                    continue
                term = yield self._neutral(value.term, context, limit)
                break
            if type(value) is Conditional:
                term = yield self._fork(value, context, limit)
                break
            assert type(value) is Closure
            if isinstance(context, Push):
                value, context = self.apply(value, context.argument), context.rest
            elif value.binder is RET.body.body:  # !x, in the frames of x and its type
                self.spend(4 * _NODE)
                result = yield self.normal(value.frame.value, value.frame.outer.value)
                term = yield self._leave(ret(result), context, limit)
                break
            else:
                context = self._returning(context)
        assert term is not None
        self._reduced.update(dict.fromkeys(states, term))
        return term

    def _handle(
        self, handler: Head, arity: int, context: Any
    ) -> Recursion[tuple[Value, LinearContext] | None]:
        """Applies one law of a handler, and gives the new value with the context that is left.

        If the handler's body is not yet in a form that a law knows, it is normalised first.
        """
        arguments = []
        for _ in range(arity):
            arguments.append(context.argument)
            context = context.rest
        body, *rest = arguments
        value = yield self.handled(handler, body, rest)
        if value is None:
            term = yield self.normal(body, rules.function_type(handler.term).domain)
            if (
                isinstance(term, If)
                or laws.returned(term) is not None
                or clauses.first_statement(term)
            ):
                value = yield self.handled(handler, self.instance(term, {}), rest)
        return None if value is None else (value, context)

    def _leave(self, term: Term, hole: LinearHole, limit: LinearHole) -> Recursion[Term]:
        """Fills `hole` with `term`, and goes on with the context outside the hole."""
        if hole is not limit:
            term = yield self._neutral(hole.fill(term), hole.rest, limit)
        return term

    def _neutral(self, term: Term, context: LinearContext, limit: LinearHole) -> Recursion[Term]:
        """Does what `_reduce` does, for a term that is already normal and is no abstraction."""
        while True:
            self.spend(_NODE)
            ty = term.type
            if isinstance(context, LinearHole):
                if types.unbang(ty) is None:
                    rest = self._leave(term, context, limit)
                    break
                context = self._returning(context)
            argument, context = context.argument, context.rest
            if isinstance(ty, Arrow):
                term = laws.packed(rules.apply(term, (yield self.normal(argument, ty.domain))))
                if laws.is_fixed_point(term) and (yield self._is_identity(term.argument)):
                    rest = self._operation(diverge, term.type, [], context, limit)
                    break
            elif isinstance(ty, Lolli):
                variables, body, inner = self._expand(argument, ty.domain)
                rest = self._reduce(body, LinearHole(inner, term, variables, context), limit)
                break
            elif (arities := laws.branch_arities(ty, argument)) is None:
                term = rules.specialise(term, argument)
            else:
                hole = destination(term, context, limit)
                term = yield self._operation(term, argument, arities, context, hole)
                rest = self._leave(term, hole, limit)
                break
        whole: Term = yield rest
        return whole

    def _is_identity(self, function: Term) -> Recursion[bool]:
        """Whether a normal form of type A → A is the identity, whose fixed point is `diverge`."""
        identity = self.apply(self._identity, rules.function_type(function).domain)
        return same_up_to_renaming(function, (yield self.normal(identity, function.type)))

    def _fork(
        self, fork: Conditional, context: LinearContext, limit: LinearHole
    ) -> Recursion[Term]:
        """E[if c then s else t] = if c then E[s] else E[t]"""
        self.spend(_NODE)
        condition = yield self.normal(fork.condition, types.BOOL)
        hole = destination(condition, context, limit)
        then = yield self._reduce(self.evaluate(fork.term.then, fork.frame), context, hole)
        other = yield self._reduce(self.evaluate(fork.term.otherwise, fork.frame), context, hole)
        term: Term = yield self._leave(rules.branch(condition, then, other), hole, limit)
        return term

    def _operation(
        self, head: Term, inner: Type, arities: list[int], context: Any, limit: LinearHole
    ) -> Recursion[Term]:
        """E[let x = t in u] = let x = t in E[u], and likewise with any number of branches.

        `context` holds the branches, of type `inner`, and then E. In section 8, E may use linear
        variables. The branches then abstract them, and the result is applied to them.
        """
        values = []
        for _ in arities:
            values.append(context.argument)
            context = context.rest
        is_let = types.unbang(head.type) is not None
        operation = rules.specialise(head, limit.type)
        expected, _ = types.signature(operation.type, len(arities))
        branches, stoup = [], []
        for value, ty, arity in zip(values, expected, arities, strict=True):
            variables, body, _ = self._expand(value, ty, arity)
            term = yield self._reduce(body, context, limit)
            stoup = sorted(term._stoup, key=serial_of)
            branches.append(bind(variables, without_stoup(stoup, term), contract=not is_let))
        if is_let and laws.only_returns(branches[0]):
            return head
        if not arities and self.commutative:  # E is dropped, but its linear variables may not be
            filled = yield self._neutral(placeholder(inner), context, limit)
            stoup = sorted(filled._stoup, key=serial_of)
        if stoup:
            answer = limit.type
            for variable in reversed(stoup):
                answer = Lolli(variable.type, answer, True)
            operation = rules.specialise(head, answer)
        for argument in *branches, *map(rules.use, stoup):
            self.spend(_NODE)
            operation = rules.apply(operation, argument)
        return operation
