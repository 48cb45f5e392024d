"""Spares a random operation the conversion of its argument to fractions.

The types of `flip` and `weighted` ask for fractions, so a computed float or dict is converted just
before the operation. The library's own meanings take the unconverted value as well, and `sample`
has no use for fractions at all: with this pass, it draws from a computed probability ten times as
fast. A handler must still see fractions, so the pass runs once the handlers are compiled away.
"""

from __future__ import annotations

from collections import Counter

from pe_dsl._compiler.ir.nodes import Atom, Block, Compute, Const, Perform, Statement, Unit
from pe_dsl._compiler.ir.rewriting import each_function, statements, with_blocks
from pe_dsl.effects._probability import SHARES
from pe_dsl.effects._weights import exact, exact_options


def without_conversions(unit: Unit) -> Unit:
    return each_function(unit, lambda _, body: _function(body))


def _function(body: Block) -> Block:
    found = statements(body)
    if not any(map(_is_conversion, found)):
        return body
    uses = Counter[Atom](body.values or ())
    uses.update([atom for statement in found for atom in statement.inputs()])
    uses.update([atom for s in found for inner in s.blocks() for atom in inner.values or ()])

    def block(old: Block) -> Block:
        out: list[Statement] = []
        for s in old.statements:
            if type(s) is Perform and s.operation in SHARES and out and _is_conversion(out[-1]):
                [converted] = s.arguments
                if converted in out[-1].results and uses[converted] == 1:
                    s = Perform(s.results, s.trace, s.operation, s.type, out.pop().inputs()[:1])
            out.append(with_blocks(s, block) if s.blocks() else s)
        return Block(old.parameters, out, old.values, old.again)

    return block(body)


def _is_conversion(s: Statement) -> bool:
    if type(s) is not Compute or s.form.template != "{1}({0})":
        return False
    function = s.arguments[1]
    return type(function) is Const and (function.value is exact or function.value is exact_options)
