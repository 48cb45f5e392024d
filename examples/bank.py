"""Bank transfers against a real SQLite database. The program never mentions SQLite."""

import sqlite3
from contextlib import closing

from pe_dsl import operation, program, ret, run
from pe_dsl.effects import Error
from pe_dsl.monads import IOMonad

commit = operation("commit", returns=None)
rollback = operation("rollback", returns=None)
balance = operation("balance", str, returns=int)
deposit = operation("deposit", str, int, returns=None)
overdrawn = Error("overdrawn")


@program
async def transfer(payer: str, payee: str, amount: int) -> bool:
    try:
        await deposit(payee, amount)
        await deposit(payer, -amount)
        await commit
        return True
    finally:
        await rollback  # after a commit there is nothing left to roll back


@program
async def payday() -> tuple[bool, bool, int, int]:
    pay = overdrawn.catch(transfer("ada", "bob", 70), lambda _: ret(False))
    return await pay, await pay, await balance("ada"), await balance("bob")


def sqlite_model(database: sqlite3.Connection) -> IOMonad:
    def read(name: str) -> int:
        query = "SELECT balance FROM accounts WHERE name = ?"
        return int(database.execute(query, (name,)).fetchone()[0])

    def add(name: str, amount: int) -> None:
        database.execute("UPDATE accounts SET balance = balance + ? WHERE name = ?", (amount, name))

    return IOMonad(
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
        action = run(payday(), sqlite_model(database))
        print("rows changed before the start:", database.total_changes - 2)
        first, second, ada, bob = action()
        print("the transfers went through:", first, second)
        print(f"ada has {ada} and bob has {bob}")


if __name__ == "__main__":
    main()
