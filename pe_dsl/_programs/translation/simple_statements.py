"""The statements of the core that do not nest: Python's own, and `await`."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Iterable, Sequence, Set
from types import BuiltinFunctionType

from pe_dsl._forms.calculus.bang import as_computation
from pe_dsl._forms.calculus.literals import as_term
from pe_dsl._forms.python import steps
from pe_dsl._forms.python.gradual import (
    as_python,
    awaited,
    coerced,
    is_plain,
    literal,
    packed,
    same,
)
from pe_dsl._forms.sequencing import unit
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.terms import Program, Term
from pe_dsl._kernel.types import DYNAMIC, TupleType, Type
from pe_dsl._machine.replay.loans import SETTLING, lending
from pe_dsl._models.mutability import may_change
from pe_dsl._programs.analysis.usage import FALL
from pe_dsl._programs.checking.static_names import Statics
from pe_dsl._programs.checking.values import UNIT, Values, exact_class, scalar, term_of
from pe_dsl._programs.lowering import core
from pe_dsl._programs.lowering.core import RESULT, At
from pe_dsl._programs.translation.awaits import static_term
from pe_dsl._programs.translation.fallbacks import why_at_run_time, why_guarded
from pe_dsl._programs.translation.fragments import Fragment, Fragments
from pe_dsl._programs.translation.unfinished_terms import Flow, Leaf, dispatch, items, one_type
from pe_dsl._shapes import C_ZERO, streamed
from pe_dsl.handlers import handle, solutions


class Statements:
    """Translates the statements that do not nest. `result` is the function's result type."""

    def __init__(self, statics: Statics, result: Type) -> None:
        self.statics = statics
        self.function = function = statics.function
        self.variables = function.variables
        self.result = result
        self.fragments = Fragments(function, statics.assume)
        self.last_step: Fragment | None = None
        function.locals.add(".value")

    # Variables

    def values(self, flow: Flow) -> Values:
        def variable(name: str) -> Term | None:
            if name not in self.function.locals or name in self.function.cells:
                return None
            return term_of(flow.env.get(name, _UNSET))

        return Values(variable, lambda node: self.statics.resolve(node, _is_known_function))

    def bind(self, name: str, value: Term, flow: Flow, at: ast.AST) -> None:
        if name == RESULT:
            is_sure = value.type == self.result or not _is_an_operand(at)
            value = self.returned(value if is_sure else as_python(value))
        if (cls := exact_class(value.type)) is not None and self.statics.may_hide_a_method(cls):
            value = as_python(value)
        if name not in self.function.locals or name in self.function.cells:
            flow.env[".value"] = value
            statement = At(at).assign(name, At(at).name(".value"))
            self.take(self.fragments.inlined(statement), UNIT, flow, at)
            return
        is_reused = streamed(value.type) is not None and name in self.variables.repeated
        stays = is_plain(value.type) or value.type.is_computation or type(value.type) is TupleType
        if is_reused or not stays:
            value = flow.let(unit(as_python(value)), name=name)
        if name in self.function.held:
            self.hold([name], flow)
        flow.env[name] = value

    def hold(self, names: Iterable[str], flow: Flow) -> None:
        """Uses these variables here, so that their objects live at least until now."""
        for name in names:
            value = flow.env.get(name)
            if isinstance(value, Term) and is_plain(value.type) and not scalar(value.type):
                flow.let(_HOLDING(value.type, value), name="_")

    def returned(self, value: Term) -> Term:
        role = f"what `{self.function.tree.name}` returns"
        found = coerced(value, self.result, role)
        if found is None:
            rules.require_type(value, self.result, role)
        return value if found is None else found

    # Steps

    def take(self, step: Fragment, ty: Type, flow: Flow, at: ast.AST, name: str = "_") -> Term:
        self.last_step = step
        terms = [term_of(flow.env.get(each, _UNSET)) for each in step.inputs]
        arguments = [term if is_plain(term.type) else as_python(term) for term in terms]
        return flow.let(step(ty, *arguments), self.function.site(at), name)

    def value(self, node: ast.expr, flow: Flow, name: str = ".") -> Term:
        """The term for an expression, after any step that it needs."""
        values = self.values(flow)
        if (term := values.term(node)) is not None:
            return term
        if self.fragments.can_inline(node):
            return self.take(self.fragments.inlined(node), values.type(node), flow, node, name)
        [term] = self._through_a_call(node, [".value"], flow)
        return term

    def unpacked(self, node: ast.expr, count: int, flow: Flow) -> list[Term]:
        return self._through_a_call(node, [f".value{place}" for place in range(count)], flow, True)

    def _through_a_call(
        self, node: ast.expr, names: list[str], flow: Flow, unpacks: bool = False
    ) -> list[Term]:
        at = At(node)
        target = (
            at(ast.Tuple, [*map(at.target, names)], ast.Store()) if unpacks else at.target(*names)
        )
        self.function.locals.update(names)
        walrus = self.variables.usages.names(node).stores.keys()
        self.call(at(ast.Assign, [target], node), flow, {*names, *walrus})
        return [flow.env[name] for name in names]

    def provided(self, value: object, node: ast.expr) -> ast.expr:
        name = f".provided{len(self.fragments.support)}"
        self.fragments.support[name] = value
        return At(node).name(name)

    def call(self, statement: ast.stmt, flow: Flow, after: Set[str]) -> list[Leaf]:
        step, exits, outputs = self.fragments.called(
            statement, {**self.variables.live, FALL: after}
        )
        tys = [types.INT] * (len(exits) > 1) + [DYNAMIC] * len(outputs)
        name = outputs[0] if len(tys) == len(outputs) == 1 else "." if tys else "_"
        given = self.take(step, one_type(tys) if exits else C_ZERO, flow, statement, name)
        if not exits:
            flow.end = given
            return []
        values = items(given, len(tys))
        flow.env.update(zip(outputs, values[len(exits) > 1 :], strict=True))
        return dispatch(flow, values[0] if len(exits) > 1 else None, exits)

    def python(self, statement: ast.stmt, flow: Flow) -> list[Leaf]:
        after = self.variables.live[id(statement)]
        match statement:
            case core.Leave():
                return [Leaf(statement.label, flow)]
            case ast.Assign([ast.Name(name)], value) if self._assigns_a_term(name, value, flow):
                pass
            case _ if not isinstance(statement, _SIMPLE) or not self.fragments.can_inline(
                statement
            ):
                return self.call(statement, flow, after)
            case ast.Pass() | ast.Expr(ast.Constant()):
                pass
            case ast.Expr(ast.Name(name)) if name[0] == ".":
                pass
            case ast.Assign([target], value) if self.fragments.is_value(target):
                self.bind(name := target.id, self._assigned(name, value, flow), flow, statement)
            case ast.Assign([ast.Tuple(targets) | ast.List(targets)], value) if self._unpacks(
                targets
            ):
                self._unpack([target.id for target in targets], value, flow)  # type: ignore[attr-defined]
            case ast.AugAssign(ast.Name(name) as target) if self.fragments.is_value(target):
                self.bind(name, self._augmented(name, statement, flow), flow, statement)
            case ast.Assign(targets) if all(map(self._is_place, targets)):
                self.take(self.fragments.inlined(statement), UNIT, flow, statement)
            case ast.Assign() | ast.AugAssign(ast.Name()) if not self._is_sure(statement):
                return self.call(statement, flow, after)
            case ast.Raise():
                self.hold(self.function.held, flow)
                flow.end = self.take(self.fragments.inlined(statement), C_ZERO, flow, statement)
                return []
            case _:
                self.take(self.fragments.inlined(statement), UNIT, flow, statement)
        return [Leaf(FALL, flow)]

    def _is_place(self, target: ast.expr) -> bool:
        return not isinstance(target, ast.Tuple | ast.List) and not self.fragments.is_value(target)

    def _is_sure(self, statement: ast.stmt) -> bool:
        """Whether it is `x += …` on a cell that has a value."""
        name = getattr(statement.target, "id", "") if isinstance(statement, ast.AugAssign) else ""
        return name in self.variables.cells and name not in self.variables.unsure

    def _unpacks(self, targets: Sequence[ast.expr]) -> bool:
        return len(targets) > 1 and all(map(self.fragments.is_value, targets))

    def _assigns_a_term(self, name: str, value: ast.expr, flow: Flow) -> bool:
        """Binds a variable to a term, if it is given a computation that is only ever awaited."""
        is_private = name in self.function.locals and name not in self.variables.seen
        is_wanted = is_private and (name != RESULT or not is_plain(self.result))
        if not (is_wanted and isinstance(value, ast.Call)):
            return False
        callee = self.function.around.stands_for(value.func)
        if type(callee) is Program and callee.author.takes_sent_values:
            return False
        count, built = len(flow.lets), static_term(self, value, flow)
        if not (isinstance(built, Term) and built.type.is_computation):
            del flow.lets[count:]
            return False
        self.bind(name, built, flow, value)
        return True

    def _assigned(self, name: str, value: ast.expr, flow: Flow) -> Term:
        if name == RESULT and isinstance(value, ast.Tuple) and _is_flat(value):
            terms = [self.value(item, flow) for item in value.elts]
            return packed([term if is_plain(term.type) else as_python(term) for term in terms])
        return self.value(value, flow, name)

    def _unpack(self, names: list[str], value: ast.expr, flow: Flow) -> None:
        if isinstance(value, ast.Tuple) and _is_flat(value) and len(value.elts) == len(names):
            terms = [
                self.value(item, flow, name) for item, name in zip(value.elts, names, strict=True)
            ]
        elif (whole := self.values(flow).term(value)) is not None and _has(whole.type, len(names)):
            terms = items(flow.let(unit(whole), name="."), len(names))
        else:
            ty, step = TupleType((DYNAMIC,) * len(names)), self.fragments.inlined(value, len(names))
            terms = items(self.take(step, ty, flow, value, "."), len(names))
        for name, term in zip(names, terms, strict=True):
            self.bind(name, term, flow, value)

    def _augmented(self, name: str, statement: ast.AugAssign, flow: Flow) -> Term:
        values = self.values(flow)
        whole = At(statement)(ast.BinOp, At(statement).name(name), statement.op, statement.value)
        if (term := values.term(whole)) is not None:
            return term
        return self.take(
            self.fragments.inlined(statement), values.type(whole), flow, statement, name
        )

    def truth(self, test: ast.expr, flow: Flow) -> Term:
        values = self.values(flow)
        if (term := values.truth(test)) is not None:
            return term
        at = At(test)
        whole = at(ast.IfExp, test, at.value(True), at.value(False))
        if not self.fragments.can_inline(test):
            return same(self.value(whole, flow), types.BOOL)
        return self.take(self.fragments.inlined(whole, shown=test), types.BOOL, flow, test, ".")

    # Effects

    def awaiting(self, statement: core.Await, flow: Flow) -> list[Leaf]:
        node = statement.value
        is_seen = statement.target in self.variables.seen
        is_seen |= not statement.shown and is_plain(self.result)  # it may be returned
        built = static_term(self, node, flow, is_seen)
        if built is None:
            built = self.at_run_time(node, node, flow)
            if is_plain(built.type) and not scalar(built.type):
                built = awaited(as_python(built))
        term = as_term(built, "what follows `await`")
        if term.type == C_ZERO:
            term = rules.specialise(term, types.bang(C_ZERO))
        computation, result = as_computation(term, "what follows `await`")
        site, lent = self.function.site(node), self._lent(statement, flow)
        loan = flow.let(lending(len(lent))(DYNAMIC, *lent), site, "loan") if lent else None
        value = flow.let(computation, site, statement.shown or ".")
        if loan is not None:
            flow.let(SETTLING(UNIT, loan), site, "_")
        if result == C_ZERO:
            flow.end = value
            return []
        self.bind(statement.target, value, flow, node)
        return [Leaf(FALL, flow)]

    def at_run_time(self, node: ast.expr, written: ast.expr, flow: Flow) -> Term:
        """The value of what is awaited, when it is not known now. `explain` can tell why."""
        self.last_step, guards = None, self.statics.guards
        value = self.value(node, flow)
        guards.awaits_an_unknown = True
        if self.last_step is not None:
            why = why_guarded if guards.have_failed else why_at_run_time
            self.last_step.fallback = why(self.function, written)
        return value

    def _lent(self, statement: core.Await, flow: Flow) -> list[Term]:
        """The objects that go into a handler, and that are wanted after it."""
        names = self.variables.usages.names(statement.value)
        callees = [self.function.around.stands_for(call.func) for call in names.calls]
        if not any(callee is handle or callee is solutions for callee in callees):
            return []
        given = Counter(names.loads.keys())
        for name in names.loads:
            given.update({*getattr(flow.env.get(name), "captured", ())})
        twice = {name for name, count in given.items() if count > 1}  # a clause has it too
        wanted = (given.keys() & self.variables.live[id(statement)] | twice) & self.function.locals
        values = [flow.env.get(name) for name in sorted(wanted)]
        return [
            it
            for it in values
            if isinstance(it, Term) and is_plain(it.type) and may_change(it.type)
        ]


_UNSET = literal(None)  # for a temporary on a path that the types cannot rule out
_HOLDING = steps.step("_0", 1, name="hold")
_SIMPLE = (ast.Assign, ast.AugAssign, ast.Expr, ast.Raise, ast.Assert, ast.Pass, ast.Delete)


def _is_an_operand(node: ast.AST) -> bool:
    """Whether this returns an operand of `and` or `or`.

    Its type proves no mistake, since the operand may never be the result.
    """
    value = getattr(node, "value", None)
    return isinstance(value, ast.Name) and value.id.startswith(".operand")


def _has(ty: Type, count: int) -> bool:
    return type(ty) is TupleType and len(ty.items) == count


def _is_flat(node: ast.Tuple) -> bool:
    return bool(node.elts) and not any(isinstance(item, ast.Starred) for item in node.elts)


def _is_known_function(value: object) -> bool:
    return isinstance(value, type | BuiltinFunctionType)
