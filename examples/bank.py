"""Bank transfers against a real SQLite database. The program never mentions SQLite."""

import sqlite3
from contextlib import closing

from pe_dsl import INT, STR, UNIT, Do, Term, do, operation, ret, run
from pe_dsl.effects import Error, bracket
from pe_dsl.monads import IOMonad

begin = operation("begin", returns=UNIT)
commit = operation("commit", returns=UNIT)
rollback = operation("rollback", returns=UNIT)
balance = operation("balance", STR, returns=INT)
deposit = operation("deposit", STR, INT, returns=UNIT)
overdrawn = Error("overdrawn")


@do(STR, STR, INT)
def transfer(payer: Term[str], payee: Term[str], amount: Term[int]) -> Do[Term[bool]]:
    @do
    def move() -> Do[bool]:
        yield from deposit(payee, amount)
        yield from deposit(payer, -amount)
        yield from commit
        return True

    # After a commit there is nothing left to roll back.
    transaction = bracket(begin, lambda _: move, lambda _: rollback)
    return (yield from overdrawn.catch(transaction, lambda _: ret(False)))


@do
def payday() -> Do[tuple[Term[bool], Term[bool], Term[int], Term[int]]]:
    first = yield from transfer("ada", "bob", 70)
    second = yield from transfer("ada", "bob", 70)
    ada = yield from balance("ada")
    bob = yield from balance("bob")
    return first, second, ada, bob


def sqlite_model(database: sqlite3.Connection) -> IOMonad:
    def start() -> None:
        database.execute("BEGIN")

    def read(name: str) -> int:
        query = "SELECT balance FROM accounts WHERE name = ?"
        return int(database.execute(query, (name,)).fetchone()[0])

    def add(name: str, amount: int) -> None:
        database.execute("UPDATE accounts SET balance = balance + ? WHERE name = ?", (amount, name))

    return IOMonad(
        begin=start,
        commit=database.commit,
        rollback=database.rollback,
        balance=read,
        deposit=add,
        errors={sqlite3.IntegrityError: overdrawn},
    )


def main() -> None:
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript("""
            CREATE TABLE accounts (name TEXT PRIMARY KEY, balance INTEGER CHECK (balance >= 0));
            INSERT INTO accounts VALUES ('ada', 100), ('bob', 0);
        """)
        action = run(payday, sqlite_model(database))
        print("rows changed before the start:", database.total_changes - 2)
        first, second, ada, bob = action()
        print("the transfers went through:", first, second)
        print(f"ada has {ada} and bob has {bob}")


if __name__ == "__main__":
    main()
