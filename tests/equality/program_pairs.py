"""What the equations between programs share. Each is a class, with sides `left` and `right`."""

from pe_dsl import operation, program
from pe_dsl.effects import State

cell, stack = State(int, "cell"), State(list[int], "stack")
price, charge = operation("price", str, returns=int), operation("charge", int, returns=None)


@program
async def shown(n: int) -> str:
    return f"{n}"


def pairs_in(module):
    return [it for it in module.values() if isinstance(it, type) and hasattr(it, "left")]
