"""Reads printed types and terms back. It follows docs/display.md, not the printer's code.

Python's own parser is the judge of the operators: see `Reader.operators`.
"""

import ast
import re
from fractions import Fraction

import pe_dsl as pe
from pe_dsl import linear
from pe_dsl._forms.calculus.literals import call
from pe_dsl._kernel import rules
from pe_dsl._kernel.constants import Axiom, Builtin
from pe_dsl.effects import control
from pe_dsl.encodings import computation, value

_TOKEN = re.compile(
    r"""b?'(?:[^'\\]|\\.)*' | b?"(?:[^"\\]|\\.)*" | ‹.*?› | [01]°
      | \d+(?:\.\d+)?(?:e[+-]\d+)? | [λμν∃×]° | [λ⊸]ᶜ | [λΛμν] | [\w\u0332]+(?:\.\w+)?°?
      | \*\* | // | << | >> | [<>=!]= | \S""",
    re.VERBOSE,
)
_TYPES = {
    "Int": pe.INT,
    "Bool": pe.BOOL,
    "Str": pe.STR,
    "Float": pe.FLOAT,
    "Unit": pe.UNIT,
    "Fraction": pe.Base(Fraction),
    "Object": pe.Base(object),
    "I": linear.Unit,
    "1": value.One,
    "0": value.Zero,
    "1°": computation.One,
    "0°": computation.Zero,
}
_QUANTIFIERS = {  # over a value variable, and over a computation variable
    "∀": (pe.Forall, pe.CForall),
    "∃": (value.Exists, value.CExists),
    "∃°": (computation.Exists, computation.CExists),
    "μ": (value.Mu, None),
    "ν": (value.Nu, None),
    "μ°": (None, computation.Mu),
    "ν°": (None, computation.Nu),
}
_TYPE_OPERATORS = [  # loosest first; each nests to the right
    {"→": pe.Fn, "⊸": pe.Lin, "⊸ᶜ": linear.Lin},
    {"+": value.Sum, "⊕": computation.Sum},
    {"×": value.Product, "×°": computation.Product, "·": computation.Copower, "⊗": linear.Tensor},
]
_LAMBDAS = {"λ": pe.lam, "λ°": pe.llam, "λᶜ": linear.llam, "fix": pe.fix}
_INFIX = {"+", "-", "*", "/", "//", "%", "**", "&", "|", "^", "<<", ">>"}
_INFIX |= {"==", "!=", "<", "<=", ">", ">="}
_BUILTINS = {
    "abs": abs,
    "length": pe.length,
    "contains": pe.contains,
    "to_str": pe.to_str,
    "range": pe.range_,
    "fold": pe.fold,
    # `map_` would η-expand the function.
    "map": lambda xs, f: call(Builtin("map", 2), pe.SeqOf(f.type.codomain), xs, f),
}


class Reader:
    def __init__(self, text, names):
        self.tokens = ["", *reversed(_TOKEN.findall(text))]
        self.names = {**_TYPES, "control": control, "fix": rules.axiom(Axiom.FIX), **names}

    @property
    def next(self):
        return self.tokens[-1]

    def take(self):
        return self.tokens.pop()

    def skip(self, token):
        return self.next == token and bool(self.take())

    def after(self, token, read):
        assert self.take() == token
        return read()

    def before(self, token, read):
        result = read()
        assert self.take() == token
        return result

    def under(self, name, read):
        def body(meaning):
            outer = self.names
            self.names = {**outer, name.replace("\u0332", ""): meaning}
            result, self.names = read(), outer
            return result

        return body

    def name(self):
        return self.names[self.take().replace("\u0332", "")]

    def items(self, close, read):
        items, commas = [], 0
        while not self.skip(close):
            items.append(read())
            commas += self.skip(",")
        return items, close == ")" and len(items) == 1 and not commas

    def abbreviation(self, rest):
        read = self.type if self.take() == "type" else self.term
        name = self.take()
        return self.under(name, rest)(self.after("=", lambda: self.before("in", read)))

    def type(self, level=0):
        if self.next == "type":
            return self.abbreviation(self.type)
        if level == 0 and self.next in _QUANTIFIERS:
            formers, name = _QUANTIFIERS[self.take()], self.before(".", self.take)
            return formers["\u0332" in name](self.under(name, self.type))
        if level == len(_TYPE_OPERATORS):
            return pe.SeqOf(self.type_atom()) if self.skip("Seq") else self.type_atom()
        left = self.type(level + 1)
        if self.next in _TYPE_OPERATORS[level]:
            return _TYPE_OPERATORS[level][self.take()](left, self.type(level))
        return left

    def type_atom(self):
        if self.skip("!"):
            return pe.Bang(self.type_atom())
        if self.skip("("):
            items, grouped = self.items(")", self.type)
            return items[0] if grouped else pe.TupleOf(*items)
        return self.name()

    def term(self):
        if self.next in ("def", "type"):
            return self.abbreviation(self.term)
        if self.next in _LAMBDAS and self.tokens[-2] != "[":
            form, name = _LAMBDAS[self.take()], self.before(":", self.take)
            return form(self.before(".", self.type), self.under(name, self.term))
        if self.skip("Λ"):
            name = self.before(".", self.take)
            return (pe.CLam if "\u0332" in name else pe.Lam)(self.under(name, self.term))
        if self.skip("let"):
            name = self.before("=", self.take)
            return pe.let(self.before("in", self.term), self.under(name, self.term))
        if self.skip("if"):
            condition, then = self.before("then", self.term), self.before("else", self.term)
            return pe.if_(condition, then, self.term())
        return self.operators()

    def operators(self):
        """Operands become Python variables, and Python evaluates the expression around them."""
        source, operands = [], {}
        while True:
            negative = self.next == "-" and self.tokens[-2][0].isdigit() and self.tokens[-3] != "**"
            if self.next in ("-", "+", "~") and not negative:
                source.append(self.take())
                continue
            source.append(name := f"v{len(operands)}")
            operands[name] = self.operand()
            if self.next not in _INFIX:
                return eval(" ".join(source), operands)
            source.append(self.take())

    def operand(self):
        if self.skip("!"):
            return pe.ret(self.operand())
        term = self.atom()
        while self.next in ("(", "["):
            if self.take() == "(":
                term = term(self.before(")", self.term))
            elif isinstance(term.type, type(pe.Bang(pe.INT))):
                term = term[self.before("]", self.type)]
            else:
                term = term[self.subscript(term)]
        return term

    def subscript(self, term):
        if isinstance(term.type, type(pe.TupleOf())):
            return int(self.before("]", self.take))
        bounds = [None]
        while not self.skip("]"):
            if self.skip(":"):
                bounds.append(None)
            else:
                bounds[-1] = self.term()
        return bounds[0] if len(bounds) == 1 else slice(*bounds)

    def atom(self):
        if self.next == "(" and self.tokens[-2:-4:-1] == ["[", "]"]:
            del self.tokens[-3:]
            return pe.lit([], self.after(":", lambda: self.before(")", self.type)))
        if self.next == "(" and self.tokens[-2][0] == "‹" and self.tokens[-3] == ":":
            data = self.after("(", lambda: eval(self.take()[1:-1]))
            return pe.lit(data, self.after(":", lambda: self.before(")", self.type)))
        if self.skip("("):
            items, grouped = self.items(")", self.term)
            return items[0] if grouped else pe.lit(tuple(items))
        if self.skip("["):
            return pe.lit(self.items("]", self.term)[0])
        if self.next[0] == "‹":
            return pe.lit(eval(self.take()[1:-1]))
        if self.next.replace("\u0332", "") in self.names and not self.next[0].isdigit():
            return self.name()
        if self.next in _BUILTINS:
            builtin = _BUILTINS[self.take()]
            return builtin(*self.after("(", lambda: self.items(")", self.term)[0]))
        return pe.lit(ast.literal_eval("-" * self.skip("-") + self.take()))


def read_type(text, **names):
    reader = Reader(text, names)
    return reader.before("", reader.type)


def read_term(text, **names):
    reader = Reader(text, names)
    return reader.before("", reader.term)
