"""The invariants of the intermediate form. The tests check them after every pass."""

from __future__ import annotations

from pe_dsl._compiler.ir import nodes
from pe_dsl._compiler.ir.nodes import Atoms, Block, Label, Local, Statement, Unit
from pe_dsl._compiler.ir.rewriting import arm_of, exits


class Malformed(Exception):
    """A pass has broken an invariant."""


def verify(unit: Unit) -> None:
    _require(set(unit.entries.values()) <= unit.functions.keys(), "an entry is not defined")
    for label, body in unit.functions.items():
        _FunctionCheck(unit).block(body, set(), _width(unit, label), None)


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise Malformed(fault)


def _width(unit: Unit, label: Label) -> int | None:
    """How many values a function gives, if it ever returns."""
    _require(label in unit.functions, "a function is not defined")
    return next((len(end.values or ()) for end in exits(unit.functions[label])), None)


class _FunctionCheck:
    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self.assigned: set[Local] = set()

    def block(
        self, block: Block, scope: set[Local], gives: int | None, carries: int | None
    ) -> None:
        """A block that `gives` so many values, or `carries` so many round its loop."""
        own = list(block.parameters)
        self.assign(block.parameters, scope)
        for statement in block.statements:
            self.read(statement.inputs(), scope)
            if (arm := arm_of(statement)) is not None:
                _require(not arm.parameters, "an arm has parameters")
                self.block(arm, scope, gives, carries)
            else:
                self.statement(statement, scope)
            self.assign(statement.results, scope)
            own += statement.results
        if block.values is not None:
            self.read(block.values, scope)
            wanted = carries if block.again else gives
            _require(len(block.values) == wanted, "a block ends with the wrong number of values")
        scope.difference_update(own)

    def assign(self, results: Atoms, scope: set[Local]) -> None:
        for local in results:
            _require(
                type(local) is Local and local not in self.assigned, "a local is assigned twice"
            )
            assert isinstance(local, Local)
            self.assigned.add(local)
            scope.add(local)

    def read(self, atoms: Atoms, scope: set[Local]) -> None:
        for atom in atoms:
            _require(isinstance(atom, nodes.Atom), "an operand is no atom")
            _require(type(atom) is not Local or atom in scope, "a local is read outside its scope")

    def statement(self, statement: Statement, scope: set[Local]) -> None:
        width = len(statement.results)
        match statement:
            case nodes.Compute(form=form, arguments=arguments):
                _require(form.arity == len(arguments), "a form has the wrong number of arguments")
            case nodes.Call(function=function, arguments=arguments):
                _require(
                    _width(self.unit, function) in (None, width), "a call has the wrong results"
                )
                wanted = len(self.unit.functions[function].parameters)
                _require(len(arguments) == wanted, "a call has the wrong number of arguments")
            case nodes.Close(function=function, captured=captured):
                _width(self.unit, function)
                wanted = len(self.unit.functions[function].parameters)
                _require(len(captured) <= wanted, "a closure captures too much")
            case nodes.Loop(initial=initial, over=over, body=body):
                _require(
                    len(initial) == len(body.parameters), "a loop starts with the wrong values"
                )
                takes = bool(body.statements) and type(body.statements[0]) is nodes.Next
                _require(takes == (over is not None), "a loop's `next` does not match its sequence")
                self.block(body, scope, width, len(initial))
            case nodes.Scope(body=body) | nodes.Beside(body=body):
                self.block(body, scope, width, None)
            case nodes.Try(body=body):
                _require(width == 2, "a `try` gives an exception and a value")
                self.block(body, scope, 1, None)
            case nodes.Handle(state=state, body=body, on_return=on_return):
                _require(len(on_return.parameters) == 1 + len(state), "a handler loses its state")
                self.block(body, scope, 1, None)
                self.block(on_return, scope, 1, None)
