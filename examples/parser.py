"""A backtracking parser: the text still to read is a state, and each alternative is a choice.

State over choice gives each alternative its own copy of the state, which is all that
backtracking is. Two monads run the one grammar: for every parse, and for the set of values.
"""

from pe_dsl import program, run
from pe_dsl.effects import State, choose, condition
from pe_dsl.monads import ListMonad, SetMonad, StateMonad

unread = State(str)


@program
async def one_of(characters: str) -> str:
    text = await unread.get
    await condition(text != "" and text[0] in characters)
    await unread.put(text[1:])
    return text[0]


@program
async def atom() -> int:
    first = await one_of("0123456789(")
    if first != "(":
        return int(first)
    value = await expression()
    await one_of(")")
    return value


@program
async def expression() -> int:
    """expression = atom | expression "-" expression, which is ambiguous on purpose."""
    value = await atom()
    while await choose([True, False]):
        await one_of("-")
        value -= await expression()
    return value


@program
async def whole() -> int:
    value = await expression()
    await condition(await unread.get == "")
    return value


def main() -> None:
    every_parse = run(whole(), StateMonad(unread, over=ListMonad()))
    distinct = run(whole(), StateMonad(unread, over=SetMonad()))
    for text in ["9-(4-1)", "9-4-1", "8-1-1-1", "9-(4"]:
        parses = [value for value, _ in every_parse(text)]
        values = sorted(value for value, _ in distinct(text))
        print(f"{text:8} parses: {parses}, distinct: {values}")


if __name__ == "__main__":
    main()
