"""A backtracking parser: the text still to read is a state, and each alternative is a choice.

State over choice gives each alternative its own copy of the state, which is all that
backtracking is. Two monads run the one grammar: for every parse, and for the set of values.
"""

from pe_dsl import INT, STR, Bang, Do, Fn, Term, contains, do, let, prim, rec, ret, run
from pe_dsl.effects import State, condition, or_
from pe_dsl.monads import ListMonad, SetMonad, StateMonad

unread = State(STR)
either = or_[Bang(INT)]
to_int = prim(int, STR, returns=INT)


@do(STR)
def one_of(characters: Term[str]) -> Do[Term[str]]:
    text = yield from unread.get
    yield from condition((text != "") & contains(characters, text[:1]))
    yield from unread.put(text[1:])
    return text[0]


digit = let(one_of("0123456789"), lambda character: ret(to_int(character)))


@rec(returns=INT)
def expression(self: Term[Bang[int]]) -> Do[Term[Bang[int]]]:
    """expression = atom | expression "-" expression, which is ambiguous on purpose."""

    @do
    def parenthesised() -> Do[Term[int]]:
        yield from one_of("(")
        value = yield from self
        yield from one_of(")")
        return value

    @rec(INT, returns=INT)
    def more(again: Term[Fn[int, Bang[int]]], left: Term[int]) -> Term[Bang[int]]:
        @do
        def subtract() -> Do[Term[int]]:
            yield from one_of("-")
            right = yield from self
            return (yield from again(left - right))

        return either(subtract, ret(left))

    atom = yield from either(digit, parenthesised)
    return more(atom)


@do
def whole() -> Do[Term[int]]:
    value = yield from expression
    text = yield from unread.get
    yield from condition(text == "")
    return value


def main() -> None:
    every_parse = run(whole, StateMonad(unread, over=ListMonad()))
    distinct = run(whole, StateMonad(unread, over=SetMonad()))
    for text in ["9-(4-1)", "9-4-1", "8-1-1-1", "9-(4"]:
        parses = [value for value, _ in every_parse(text)]
        values = sorted(value for value, _ in distinct(text))
        print(f"{text:8} parses: {parses}, distinct: {values}")


if __name__ == "__main__":
    main()
