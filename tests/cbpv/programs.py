"""Seeded, well-typed programs in the machine's syntax, and the same programs in `pe_dsl.cbpv`."""

import random

from pe_dsl import INT, STR, cbpv
from pe_dsl.effects import State, Writer, fail, or_
from pe_dsl.monads import ListMonad, StateMonad, WriterMonad
from tests.cbpv.machine import FUNCTIONS

COUNTER, LOG = State(INT), Writer(STR)
MONAD = StateMonad(COUNTER, over=WriterMonad(LOG, over=ListMonad()))
RESULT = ("F", "int")

BASES = {"int": cbpv.INT, "bool": cbpv.BOOL, "str": cbpv.STR, "unit": cbpv.UNIT}
FORMERS = {"U": cbpv.U, "+": cbpv.Sum, "×": cbpv.Product, "F": cbpv.F, "→": cbpv.Fn, "&": cbpv.With}
RETURNS = {"add": cbpv.INT, "less": cbpv.BOOL, "show": cbpv.STR}


class Generator:
    """Each method gives a phrase of the type asked for, from the variables in `context`."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def value_type(self, depth=2):
        former = self.random.choice(["int", "int", "bool", "U", "+", "×"]) if depth else "int"
        if former == "U":
            return ("U", self.computation_type(depth - 1))
        if former in "+×":
            return (former, self.value_type(depth - 1), self.value_type(depth - 1))
        return former

    def computation_type(self, depth=2):
        match self.random.choice("FF→&") if depth else "F":
            case "→":
                return ("→", self.value_type(depth - 1), self.computation_type(depth - 1))
            case "&":
                return ("&", self.computation_type(depth - 1), self.computation_type(depth - 1))
        return ("F", self.value_type(max(depth - 1, 0)))

    def binder(self, context, tys, result, depth):
        names = tuple(f"x{len(context) + place}" for place in range(len(tys)))
        inner = {**context, **dict(zip(names, tys, strict=True))}
        return ("bind", names, self.computation(inner, result, depth))

    def value(self, context, ty, depth):
        variables = [name for name in context if context[name] == ty]
        if variables and self.random.random() < 0.7:
            return ("var", self.random.choice(variables))
        match ty:
            case "int" if depth <= 0 or self.random.random() < 0.5:
                return ("lit", self.random.randrange(10))
            case "int" | "bool":
                operands = [self.value(context, "int", depth - 1) for _ in range(2)]
                return ("compute", "add" if ty == "int" else "less", *operands)
            case ("U", suspended):
                return ("thunk", self.computation(context, suspended, depth))
            case ("×", left, right):
                return ("pair", *[self.value(context, side, depth - 1) for side in (left, right)])
        _, left, right = ty
        if self.random.random() < 0.5:
            return ("inl", right, self.value(context, left, depth - 1))
        return ("inr", left, self.value(context, right, depth - 1))

    def introduction(self, context, ty, depth):
        match ty:
            case ("F", result):
                return ("ret", self.value(context, result, depth))
            case ("→", domain, codomain):
                return ("lam", domain, self.binder(context, [domain], codomain, depth))
        return ("both", *[self.computation(context, side, depth) for side in ty[1:]])

    def computation(self, context, ty, depth):
        if depth <= 0:
            return self.introduction(context, ty, 0)
        depth -= 1

        def value(its):
            return self.value(context, its, depth)

        def part(its):
            return self.computation(context, its, depth)

        def rest(*tys):
            return self.binder(context, tys, ty, depth)

        def known(former, otherwise):
            """Prefer the type of a variable, so that what is bound gets eliminated."""
            found = [its for its in context.values() if its[0] == former]
            return self.random.choice(found or [otherwise])

        a, b, other = self.value_type(), self.value_type(1), self.computation_type(1)
        rules = "intro to let force split case if app fst snd fix print print put get or fail"
        match self.random.choice(rules.split()):
            case "to":
                return ("to", part(("F", a)), rest(a))
            case "let":
                return ("let", value(a), rest(a))
            case "force":
                thunk = known("U", ("U", ty))
                frames = self.stack(context, thunk[1], ty, depth)
                return dismantle(("force", value(thunk)), frames)
            case "split":
                product = known("×", ("×", a, b))
                return ("split", value(product), rest(*product[1:]))
            case "case":
                sum_ = known("+", ("+", a, b))
                return ("case", value(sum_), rest(sum_[1]), rest(sum_[2]))
            case "if":
                return ("if", value("bool"), part(ty), part(ty))
            case "app":
                return ("app", part(("→", a, ty)), value(a))
            case "fst":
                return ("fst", part(("&", ty, other)))
            case "snd":
                return ("snd", part(("&", other, ty)))
            case "fix":
                return self.loop(context, ty, depth)
            case "print":
                return ("to", ("print", ("compute", "show", value("int"))), rest("unit"))
            case "put":
                return ("to", ("put", value("int")), rest("unit"))
            case "get":
                return ("to", ("get",), rest("int"))
            case "or":
                return ("or", ty, part(ty), part(ty))
            case "fail":
                return ("or", ty, ("fail", ty), part(ty))
        return self.introduction(context, ty, depth)

    def loop(self, context, ty, depth):
        """A recursion that prints its counter twice round, and so ends."""
        counter = ("var", "i")
        again = ("app", ("force", ("var", "go")), ("compute", "add", counter, ("lit", 1)))
        turn = ("to", ("print", ("compute", "show", counter)), ("bind", ("_",), again))
        done = self.computation(context, ty, depth)
        body = ("if", ("compute", "less", counter, ("lit", 2)), turn, done)
        function = ("lam", "int", ("bind", ("i",), body))
        return ("app", ("fix", ("→", "int", ty), ("bind", ("go",), function)), ("lit", 0))

    def stack(self, context, start, end, depth):
        """The frames, top first, of a stack from `start` to `end`."""
        match start:
            case ("F", result):
                return [("to", self.binder(context, [result], end, depth))]
            case ("→", domain, codomain):
                frame, following = ("push", self.value(context, domain, depth)), codomain
            case (_, left, right):
                frame, following = self.random.choice([(("fst",), left), (("snd",), right)])
        return [frame, *self.stack(context, following, end, depth)]


def dismantle(computation, frames):
    """M • K"""
    for former, *parts in frames:
        computation = ("app" if former == "push" else former, computation, *parts)
    return computation


def build_type(ty):
    return BASES[ty] if isinstance(ty, str) else FORMERS[ty[0]](*map(build_type, ty[1:]))


def build(phrase, variables):
    """The phrase, made with the library's combinators."""
    match phrase:
        case ("var", name):
            return variables[name]
        case ("lit", value):
            return cbpv.lit(value)
        case ("bind", names, body):
            return lambda *bound: build(body, variables | dict(zip(names, bound, strict=True)))
        case ("compute", name, *arguments):
            values = [build(argument, variables) for argument in arguments]
            return cbpv.compute(FUNCTIONS[name], *values, returns=RETURNS[name])
        case ("inl", ty, value):
            return cbpv.inl(build(value, variables), build_type(ty))
        case ("inr" | "lam" | "fix" as former, ty, part):
            return getattr(cbpv, former)(build_type(ty), build(part, variables))
        case ("or" | "fail" as name, ty, *branches):
            built = [build(branch, variables) for branch in branches]
            return cbpv.algebraic(or_ if name == "or" else fail, build_type(ty), *built)
        case ("print" | "put" as name, value):
            effect = LOG.tell if name == "print" else COUNTER.put
            return cbpv.perform(effect, build(value, variables), returns=cbpv.UNIT)
        case ("get",):
            return cbpv.perform(COUNTER.get, returns=cbpv.INT)
        case ("app", function, value):
            return build(function, variables)(build(value, variables))
    former, *parts = phrase
    combinator = getattr(cbpv, "if_" if former == "if" else former)
    return combinator(*[build(part, variables) for part in parts])
