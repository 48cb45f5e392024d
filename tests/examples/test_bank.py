"""The program of examples/bank.py, unchanged, with no database."""

from examples.bank import payday
from pe_dsl import run


class Ledger:
    """A computation maps (committed, working) balances to an outcome and the next balances.

    An outcome is `(result,)`, or `()` for an overdraft.
    """

    def unit(self, value):
        return lambda books: ((value,), books)

    def bind(self, computation, rest):
        return self._then(computation, lambda outcome: rest(*outcome) if outcome else self._fail())

    def catch(self, body, handler):
        return self._then(body(), lambda outcome: self.unit(*outcome) if outcome else handler(None))

    def on_abort(self, body, clean_up):
        return self.catch(body, lambda _: self.bind(clean_up(), lambda _: self._fail()))

    def commit(self):
        return lambda books: ((None,), (books[1], books[1]))

    def rollback(self):
        return lambda books: ((None,), (books[0], books[0]))

    def balance(self, name):
        return lambda books: ((books[1][name],), books)

    def deposit(self, name, amount):
        def step(books):
            committed, working = books
            total = working[name] + amount
            return ((), books) if total < 0 else ((None,), (committed, working | {name: total}))

        return step

    def _fail(self):
        return lambda books: ((), books)

    def _then(self, computation, decide):
        return lambda books: decide((step := computation(books))[0])(step[1])


def test_payday_gives_the_same_answer_in_a_pure_model():
    opening = {"ada": 100, "bob": 0}
    (result,), (committed, _) = run(payday(), Ledger())((opening, opening))
    assert result == (True, False, 30, 70)
    assert committed == {"ada": 30, "bob": 70}
