"""Levy's CK machine, on syntax of its own. It shares nothing with the library.

Syntax is nested tuples, each with its former first. A variable is a string. A configuration is a
closed computation and a stack of frames, and each rule is one case of `step`.
"""

import operator

FUNCTIONS = {"add": operator.add, "less": operator.lt, "show": str}


def substitute(phrase, name, value):
    """phrase[value/name]. The value is closed, so nothing is captured."""
    match phrase:
        case ("var", x):
            return value if x == name else phrase
        case ("bind", names, _) if name in names:
            return phrase
        case tuple():
            return tuple(substitute(part, name, value) for part in phrase)
    return phrase


def enter(binder, *values):
    _, names, body = binder
    for name, value in zip(names, values, strict=True):
        body = substitute(body, name, value)
    return body


def evaluate(value):
    """A closed value, with its calls of Python functions worked out."""
    match value:
        case ("compute", function, *arguments):
            return ("lit", FUNCTIONS[function](*[evaluate(v)[1] for v in arguments]))
        case ("pair", left, right):
            return ("pair", evaluate(left), evaluate(right))
        case ("inl" | "inr" as side, ty, inside):
            return (side, ty, evaluate(inside))
    return value


def step(computation, stack):
    """The next configuration, for every computation but an effect."""
    match computation, stack:
        case ("let", value, binder), _:
            return enter(binder, evaluate(value)), stack
        case ("to", first, binder), _:
            return first, [("to", binder), *stack]
        case ("ret", value), [("to", binder), *rest]:
            return enter(binder, evaluate(value)), rest
        case ("force", ("thunk", suspended)), _:
            return suspended, stack
        case ("split", value, binder), _:
            return enter(binder, *evaluate(value)[1:]), stack
        case ("case", value, left, right), _:
            side, _, inside = evaluate(value)
            return enter(left if side == "inl" else right, inside), stack
        case ("if", value, then, otherwise), _:
            return then if evaluate(value)[1] else otherwise, stack
        case ("app", function, value), _:
            return function, [("push", value), *stack]
        case ("lam", _, binder), [("push", value), *rest]:
            return enter(binder, evaluate(value)), rest
        case ("fst" | "snd" as side, product), _:
            return product, [(side,), *stack]
        case ("both", left, right), [(side,), *rest]:
            return left if side == "fst" else right, rest
        case ("fix", _, binder), _:
            return enter(binder, ("thunk", computation)), stack
    raise AssertionError(f"stuck: {computation} on {stack}")


def outcomes(computation, stack=(), state=0, log=()):
    """((result, state), log) for each run that does not fail, taking left choices first."""
    stack = list(stack)
    while True:
        match computation:
            case ("ret", value) if not stack:
                return [((evaluate(value)[1], state), log)]
            case ("or", _, left, right):
                return outcomes(left, stack, state, log) + outcomes(right, stack, state, log)
            case ("fail", _):
                return []
            case ("print", value):
                computation, log = ("ret", ("lit", None)), (*log, evaluate(value)[1])
            case ("put", value):
                computation, state = ("ret", ("lit", None)), evaluate(value)[1]
            case ("get",):
                computation = ("ret", ("lit", state))
            case _:
                computation, stack = step(computation, stack)
