"""The intermediate form as text, for tests and for whoever works on a pass."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from pe_dsl._compiler.ir import nodes
from pe_dsl._compiler.ir.nodes import Atom, Block, Const, Label, Local, Statement, Supplied, Unit


def show(unit: Unit) -> str:
    printer = _Printer()
    printer.names.update({label: name for name, label in unit.entries.items()})
    lines = []
    for label, body in unit.functions.items():
        lines += [
            f"{printer.name(label)}({printer.listed(body.parameters)}):",
            *printer.block(body),
        ]
    return "\n".join(lines)


class _Printer:
    def __init__(self) -> None:
        self.names: dict[object, str] = {}
        self.counts: Counter[str] = Counter()

    def name(self, named: Atom | Label) -> str:
        if isinstance(named, Const):
            return getattr(named.value, "__name__", None) or repr(named.value)
        if isinstance(named, Supplied):
            return f"${named.name}"
        if isinstance(named, nodes.Depth):
            return f"depth + {named.more}"
        if named not in self.names:
            letter = "v" if isinstance(named, Local) else "f"
            self.counts[letter] += 1
            self.names[named] = f"{letter}{self.counts[letter]}"
        return self.names[named]

    def listed(self, atoms: Iterable[Atom]) -> str:
        return ", ".join(map(self.name, atoms))

    def block(self, block: Block) -> Iterator[str]:
        for statement in block.statements:
            results = f"{self.listed(statement.results)} = " if statement.results else ""
            yield f"  {results}{self.heading(statement)}"
            for inner in statement.blocks():
                if inner.parameters or inner is not statement.blocks()[0]:
                    yield f"    with {self.listed(inner.parameters)}"
                yield from [f"  {line}" for line in self.block(inner)]
        if block.values is None:
            yield "  never"
        else:
            yield f"  {'again' if block.again else 'give'} {self.listed(block.values)}".rstrip()

    def heading(self, statement: Statement) -> str:
        name, listed = self.name, self.listed
        match statement:
            case nodes.Compute(form=form, arguments=arguments):
                return form.template.format(*map(name, arguments))
            case nodes.Call(function=function, arguments=arguments):
                return f"{name(function)}({listed(arguments)})"
            case nodes.Close(function=function, captured=captured, kind=kind):
                return f"{kind.name} {name(function)}({listed(captured)})"
            case nodes.Invoke(closure=closure, arguments=arguments, kind=kind):
                return f"invoke {kind.name} {name(closure)}({listed(arguments)})"
            case nodes.Guard(test=test, when=when):
                return f"if {'' if when else 'not '}{name(test)}:"
            case nodes.Loop(initial=initial, over=over):
                return f"loop ({listed(initial)}){'' if over is None else f' over {name(over)}'}:"
            case nodes.Next():
                return "next, or else:"
            case nodes.Perform(operation=operation, arguments=arguments):
                return f"perform {operation.name}({listed(arguments)})"
            case nodes.Handle(operations=operations, clauses=clauses, state=state):
                pairs = [
                    f"{op.name} ↦ {name(c)}" for op, c in zip(operations, clauses, strict=True)
                ]
                return f"handle {{{', '.join(pairs)}}} ({listed(state)}):"
        heading = f"{type(statement).__name__.lower()} {listed(statement.inputs())}".rstrip()
        return heading + ":" * bool(statement.blocks())
