"""An abstract data type: one queue interface, and two representations behind an existential."""

from typing import TypeAlias, TypeVar

from pe_dsl import INT, Fn, SeqOf, Term, TupleOf, fold, if_, lam, length, lit, run
from pe_dsl.encodings.value import Exists, pack, unpack

Q = TypeVar("Q")
Items: TypeAlias = tuple[int, ...]
Operations: TypeAlias = tuple[Q, Fn[Q, Fn[int, Q]], Fn[Q, tuple[int, Q]]]

# Some type X, with an empty queue, `push`, and `pop`, which gives the oldest item and the rest.
Queue = Exists(lambda X: TupleOf(X, Fn(X, INT, X), Fn(X, TupleOf(INT, X))))

Ints = SeqOf(INT)
no_items = lit([], Ints)

# X is one sequence, oldest first.
simple = pack(
    (
        no_items,
        lam(Ints, lambda items: lam(INT, lambda x: items + lit([x]))),
        lam(Ints, lambda items: (items[0], items[1:])),
    ),
    Queue,
)

# X is two stacks: items arrive on the second, which is turned over when the first runs out.
Stacks = TupleOf(Ints, Ints)


def pop_stacks(stacks: Term[tuple[Items, Items]]) -> tuple[Term[int], Term[tuple[Items, Items]]]:
    exhausted = length(stacks[0]) == 0
    front = if_(exhausted, stacks[1][::-1], stacks[0])
    back = if_(exhausted, no_items, stacks[1])
    return front[-1], lit((front[:-1], back))


batched = pack(
    (
        lit((no_items, no_items)),
        lam(Stacks, lambda stacks: lam(INT, lambda x: (stacks[0], stacks[1] + lit([x])))),
        lam(Stacks, pop_stacks),
    ),
    Queue,
)


def rotate(operations: Term[Operations[Q]], items: Term[Items]) -> Term[int]:
    """Queue the items, send the oldest to the back, and see which is then at the front."""
    empty, push, pop = operations[0], operations[1], operations[2]
    popped = pop(fold(items, empty, push))
    return pop(push(popped[1], popped[0]))[0]


# A client is checked once, for every X, so it cannot tell the representations apart.
# Nor can it hand out a queue: a result of type X is refused, by mypy's plugin and when it is built.
client = lam(Queue, lambda queue: unpack(queue, lambda X, ops: rotate(ops, lit([10, 20, 30]))))


def main() -> None:
    print(Queue)
    print("simple:", run(client(simple)))
    print("batched:", run(client(batched)))


if __name__ == "__main__":
    main()
