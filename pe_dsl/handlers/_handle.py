"""`handle`, `on` and `provide`: deep handlers, after Plotkin and Pretnar.

A handler adds no rule to the calculus. It is a constant in the manner of section 7, applied to the
body, to a term for each clause, and to the term for `on_return`.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from inspect import isawaitable, isgeneratorfunction
from types import CoroutineType, FunctionType, GeneratorType, GenericAlias, MethodType
from typing import Any, NamedTuple, TypeAlias

from pe_dsl._forms.calculus.bang import as_statement, let, ret
from pe_dsl._forms.calculus.binders import argument, curried, lam
from pe_dsl._forms.calculus.bodies import as_body, term_variable
from pe_dsl._forms.calculus.literals import as_term, current, expect, fitted
from pe_dsl._forms.data.operators import NOT_DEFINED
from pe_dsl._forms.decorators.do import block
from pe_dsl._forms.lasting import exact_key, mark_lasting, per_type
from pe_dsl._forms.python import requests
from pe_dsl._forms.python.awaitables import is_async_function
from pe_dsl._forms.python.calling import called, called_and_awaited, in_a_term
from pe_dsl._forms.python.gradual import coerced, is_gradual, literal
from pe_dsl._forms.sequencing import unit
from pe_dsl._kernel import rules, types
from pe_dsl._kernel.constants import CleanUp, Handling, Operation, Standing
from pe_dsl._kernel.special_methods import NO_VALUE_YET
from pe_dsl._kernel.terms import (
    Abs,
    Program,
    Term,
    TermVariable,
    TypeAbs,
    outside_programs,
)
from pe_dsl._kernel.types import DYNAMIC, UNIT, Arrow, Free, Quantified, Type, TypeVariable
from pe_dsl._models import limits
from pe_dsl._models.mutability import mutable_literals
from pe_dsl._shapes import C_ZERO
from pe_dsl._support.errors import PETypeError, describe, public
from pe_dsl._support.signatures import goes_by_place, misfit, misspelled, spelled, spelling_of
from pe_dsl._support.source import HERE, Site, call_from, user_site
from pe_dsl.handlers._functions import Calling, way_to_call
from pe_dsl.handlers._operations import as_operation
from pe_dsl.handlers._storing import may_store


@dataclass(frozen=True, slots=True, eq=False)
class Clause:
    """One clause of a handler, as `on` returns it.

    The clause is not yet a term. `handle` makes it one, because only `handle` knows the type of the
    handler's answer.
    """

    operation: Operation
    scheme: Type
    function: Any
    site: Site
    clean_up: CleanUp | None = None
    is_by_place: bool = False  # whether it takes even the operation's keywords in order

    __class_getitem__ = classmethod(GenericAlias)  # type: ignore[var-annotated]

    def __repr__(self) -> str:
        return f"on({self.operation.name}, …)"


@public
def on(op: object, clause: Callable[..., object]) -> Clause:
    """A clause for `handle`. It takes the operation's arguments, and then `resume`.

    `resume(x)` is the rest of the handled computation, in which the operation has given `x`. The
    clause may be a program, an async function, a lambda over terms, a generator or a term.

    >>> from pe_dsl import INT, operation, run
    >>> size = operation("size", returns=INT)
    >>> run(handle(size, on(size, lambda resume: resume(3))))
    3
    """
    operation, scheme = as_operation(op, "on")
    if not callable(clause):
        raise PETypeError._at(
            f"the clause for `{operation.name}` must be a function, but got {describe(clause)}",
            "Write `lambda …, resume: …`. To answer with a plain function, see `provide`.",
        )
    function = clause.author if type(clause) is Program else clause
    return Clause(operation, scheme, function, user_site())


@public
def handle(body: Term, *clauses: Clause, on_return: Callable[[Term], object] | None = None) -> Term:
    """`body`, of a type !A, with each of these operations answered by its clause.

    `on_return` takes the result of `body`. It and each clause give a computation of one type,
    which is the type of the whole: !A, if there is no `on_return`.

    >>> from pe_dsl import INT, UNIT, for_each, let, operation, ret, run
    >>> emit = operation("emit", INT, returns=UNIT)
    >>> adding = on(emit, lambda x, resume: let(resume(None), lambda rest: ret(x + rest)))
    >>> run(handle(for_each([1, 2, 3], emit), adding, on_return=lambda _: ret(0)))
    6
    """
    return handler(body, clauses, on_return, Standing.PROGRAM)


def handler(body: object, clauses: Sequence[Clause], on_return: object, standing: Standing) -> Term:
    """Builds the term for `handle`. The library's own handlers and layers call this directly.

    `standing` is `Standing.LAYER` for a handler that stands for a monad transformer, and
    `Standing.PROGRAM` for an ordinary one. To give a handler a state, let `on_return` and each
    clause return a function of that state, as `with_state` does.
    """
    computation, result = handled(body, "handle")
    _require_distinct(clauses)
    finish = _return_clause(on_return, result)
    answer = rules.function_type(finish).codomain
    if _parameters(answer) is not None:
        terms = [_clause(clause, answer, lambda m: m, answer) for clause in clauses]
        return _applied(computation, clauses, terms, finish, standing)
    # Any other C̲ is reached through !C̲: a clause returns its computation, which is then run.
    terms = [_clause(clause, answer, ret, types.bang(answer)) for clause in clauses]
    returning = lam(result, lambda x: ret(finish(x)))
    return _joined(_applied(computation, clauses, terms, returning, standing))


def handled(body: object, form: str) -> tuple[Term, Type]:
    """Checks the body that `form` is to handle, and returns it with the type of its result."""
    computation, result = as_statement(body, f"the body of `{form}`")
    rules.require_no_stoup(
        computation, f"under `{form}`", "a clause may drop or repeat its effects"
    )
    return computation, result


@public
def provide(body: Term, op: object, function: object) -> Term:
    """`body`, with `op` answered by a function, or by a computation if `op` has no parameters.

    The function is a program, a term, an async function or plain Python. If a call of it gives a
    computation, that is carried out.

    >>> from pe_dsl import operation, run
    >>> price = operation("price", str, returns=int)
    >>> run(provide(price("tea"), price, {"tea": 3}.get))
    3
    """
    operation, scheme = as_operation(op, "provide")
    role = f"what `provide` gives for `{operation.name}`"
    if operation.arity and not callable(function):
        raise PETypeError._at(
            f"{role} must be a function, but got {describe(function)}",
            "It takes the operation's arguments, and gives its result.",
        )
    computation, result = handled(body, "provide")
    site = user_site()

    def pieces(answer: _Answer) -> _Pieces:
        return _providing(Clause(operation, scheme, answer, site), result, role)

    place = (its := exact_key(result)) and (site.key, id(operation), its)
    if type(function) is Program and function.author.signature.arity == operation.arity:
        answer: _Answer = partial(_terms_answer, function, operation, role)
        owner = getattr(current(function), "__dict__", {}).setdefault("_provided", {})
        return _remembered(owner, place, (site, result), partial(pieces, answer)).around(
            computation, site
        )
    if not callable(function) or isinstance(function, Term) or isawaitable(function):
        return pieces(partial(_terms_answer, function, operation, role)).around(computation, site)
    fitting = _fitting(function, operation, role, 0, site)
    if _is_a_program(function):
        call = _programs_call(function, operation, role, 0)
        return pieces(lambda arguments, _: call(*arguments)).around(computation, site)
    way = way_to_call(function)
    if way is Calling.ON_TERMS and (fitting is function or not _has_stars(operation)):
        try:
            return pieces(partial(_on_terms, function, fitting)).around(computation, site)
        except _NeedsValues:
            pass

    def for_any_function() -> _Pieces:
        call = called if way is Calling.PLAINLY else called_and_awaited
        with TermVariable("function", site, DYNAMIC) as variable:
            made = pieces(
                lambda arguments, ty: let(
                    call(rules.use(variable), arguments), partial(_checked, ty, role)
                )
            )
            return made._replace(clause=rules.abstract(variable, made.clause))

    made = _remembered(
        _PROVIDED, place and (place, way is Calling.PLAINLY), (site, result), for_any_function
    )
    clause = rules.apply(made.clause, _captured(fitting))
    return made._replace(clause=clause).around(computation, site)


class _Pieces(NamedTuple):
    """A handler of one operation, without the body that it is put around."""

    constant: Term
    clause: Term
    finish: Term

    def around(self, body: Term, site: Site) -> Term:
        term = self.constant
        for each in body, self.clause, self.finish:
            term = rules.apply(term, each, site)
        return term


def _providing(answering: Clause, result: Type, role: str) -> _Pieces:
    """Builds the handler of `provide`, which answers the operation and then resumes.

    `answering.function` is the `_Answer` that computes the operation's result.
    """

    def resuming(*variables: Term) -> Term:
        *arguments, resume = variables
        ty = rules.function_type(resume).domain
        value = answering.function(arguments, ty)
        if isinstance(value, GeneratorType) or _is_statement(value, unless=ty):
            return let(_answer(value, types.bang(ty), role, None), resume)
        return resume(argument(value, ty, role))

    clause = Clause(answering.operation, answering.scheme, resuming, answering.site, None, True)
    finish = _return_clause(None, result)
    answer = rules.function_type(finish).codomain
    term = _clause(clause, answer, lambda m: m, answer)
    return _Pieces(_constant(answer, [clause], [term], finish, Standing.PROGRAM), term, finish)


_Kept: TypeAlias = dict[Hashable, tuple[_Pieces, list[Term], object]]
"""A cache of the handlers that `provide` has built.

Each entry has the handler, the programs that it mentions, and the objects whose `id`s are in its
key. Holding those objects keeps their `id`s from being reused.
"""

_PROVIDED: _Kept = {}

_MOST_KEPT = 256
"""The size at which a cache of handlers is emptied.

Few programs call `provide` on so many lines. The limit matters only if types are made anew for each
request.
"""


def _remembered(kept: _Kept, key: Hashable, named: object, build: Callable[[], _Pieces]) -> _Pieces:
    """Returns the cached handler for a line that calls `provide`, or builds and caches one.

    Building a handler takes ten times as long as running a short request. A cached handler is built
    again if a program in it is out of date.
    """
    known = kept.get(key)
    if known is not None and all(current(program) is program for program in known[1]):
        return known[0]
    pieces = build()
    if key is not None:
        if len(kept) >= _MOST_KEPT:
            kept.clear()
        kept[key] = (
            pieces,
            [it for it in outside_programs(pieces.clause) if type(it) is Program],
            named,
        )
        for piece in pieces:
            mark_lasting(piece)
    return pieces


def _captured(function: Callable[..., object]) -> Term:
    """A Python function that answers an operation, as a literal.

    One that is given while a run goes on is part of that computation, so each path has its own.
    One that is given beforehand is shared by all paths, as the functions of a monad are.
    """
    is_running = limits.is_inside() or requests.thread.is_driving
    return literal(function if is_running else in_a_term(function))


_Answer = Callable[[Sequence[Term], Type], object]
"""Takes an operation's arguments and result type, and gives a result or a computation of one."""


def _terms_answer(
    value: Any, operation: Operation, role: str, arguments: Sequence[Term], result: Type
) -> object:
    """Answers an operation with `value`, which is a term, a program or a plain value."""
    if type(value) is Program and arguments:
        return _programs_call(value, operation, role, 0)(*arguments)
    if isinstance(value, CoroutineType):
        return as_term(value, role)
    if arguments or (isinstance(value, Term) and not _is_statement(value)):
        return value(*arguments)
    return value


def _programs_call(program: Any, operation: Operation, role: str, extra: int) -> Any:
    """Adapts a program, or a method that is one, to an operation's stars and keywords."""
    spelling = operation.spelling
    if goes_by_place(program, spelling, extra):
        return program
    if not extra and spelling == spelling_of(program):
        receiver = [program.__self__] if isinstance(program, MethodType) else []
        return lambda *values: program.author.applied([*receiver, *values])
    function = _fitting(program, operation, role, extra, user_site())
    if _has_stars(operation):  # which can be spread only when their values are known
        return lambda *variables: called_and_awaited(_captured(function), variables)
    return function


class _NeedsValues(Exception):
    """A function that seemed only to build terms has looked at its arguments, or made an object."""


def _on_terms(
    given: object, function: Callable[..., object], arguments: Sequence[Term], _: Type
) -> object:
    try:
        answer = function(*arguments)
    except TypeError as error:
        if isgeneratorfunction(given) or not _lacks_a_value(error, arguments):
            raise
        raise _NeedsValues from None
    if isinstance(answer, Term) and mutable_literals([*outside_programs(answer)]):
        raise _NeedsValues  # each operation must get a new list, say, and not this one
    return answer


def _lacks_a_value(error: Exception, arguments: Sequence[Term]) -> bool:
    """True if `error` may come only from a function being given terms in place of values."""
    if NOT_DEFINED in str(error) and any(map(_is_an_object, arguments)):
        return True  # Python's own value, such as a list, may well have the operator
    return NO_VALUE_YET in str(error) or not isinstance(error, PETypeError)


def _is_an_object(term: Term) -> bool:
    """Whether its type comes from one of Python's annotations, and is no number or string."""
    return is_gradual(term.type) and getattr(term.type, "cls", None) not in (int, float, str, bool)


def _checked(result: Type, role: str, value: Term) -> Term:
    if (found := coerced(value, result, f"the result of {role}")) is None:
        raise PETypeError._at(f"a plain function cannot give a value of type `{result}`")
    return ret(found)


def _is_a_program(function: object) -> bool:
    return type(getattr(function, "__func__", function)) is Program


def _has_stars(operation: Operation) -> bool:
    return "*" in operation.spelling or "**" in operation.spelling


def _is_statement(value: object, unless: Type | None = None) -> bool:
    return (
        isinstance(value, Term)
        and value.type != unless
        and (value.type == C_ZERO or types.unbang(value.type) is not None)
    )


def _joined(computation: Term) -> Term:
    return let(computation, lambda m: m)


def _parameters(answer: Type) -> int | None:
    """Counts the parts of a handler's state: m, if its answer has type S₁ → … → Sₘ → !B.

    Returns `None` for an answer of any other type.
    """
    count = 0
    while isinstance(answer, Arrow):
        count, answer = count + 1, answer.codomain
    return None if types.unbang(answer) is None else count


def _applied(
    body: Term, clauses: Sequence[Clause], terms: list[Term], finish: Term, standing: Standing
) -> Term:
    term, site = _constant(body.type, clauses, terms, finish, standing), user_site()
    for each in body, *terms, finish:
        term = rules.apply(term, each, site)
    return term


def _constant(
    body: Type, clauses: Sequence[Clause], terms: list[Term], finish: Term, standing: Standing
) -> Term:
    """Makes the handler's constant, which takes a `body`, these clauses and `finish`."""
    answer = rules.function_type(finish).codomain
    handling = Handling(
        tuple([clause.operation for clause in clauses]),
        tuple([_clean_up(clause, term) for clause, term in zip(clauses, terms, strict=True)]),
        _parameters(answer) or 0,
        standing,
    )
    for term in *terms, finish:
        rules.require_no_stoup(term, "in a clause", "the clause may run any number of times")
    parameters = [body, *[term.type for term in terms], finish.type]
    return rules.constant(handling, types.arrows(parameters, answer))


def _clean_up(clause: Clause, term: Term) -> CleanUp:
    if clause.clean_up is not None:
        return clause.clean_up
    while isinstance(term, TypeAbs):
        term = term.body
    for _ in range(clause.operation.arity):
        assert isinstance(term, Abs)
        term = term.body
    assert isinstance(term, Abs)
    return CleanUp.UNLESS_STORED if may_store(term.body, term.variable) else CleanUp.LAST


def _require_distinct(clauses: Sequence[object]) -> None:
    seen: dict[Operation, Clause] = {}
    for clause in clauses:
        if not isinstance(clause, Clause):
            raise PETypeError._at(
                f"`handle` takes clauses after its body, but got {describe(clause)}",
                "Make each with `on(op, lambda …, resume: …)`. The last step is `on_return=`.",
            )
        if clause.operation in seen:
            raise PETypeError._at(
                f"`handle` is given two clauses for `{clause.operation.name}`",
                f"The first is at {seen[clause.operation].site}.",
                "Keep one, or nest two handlers: a clause may perform its own operation again.",
                site=clause.site,
            )
        seen[clause.operation] = clause


@per_type
def _returning(result: Type) -> Term:
    variable = TermVariable("x", HERE, result)
    return rules.abstract(variable, unit(rules.use(variable)))


def _return_clause(on_return: object, result: Type) -> Term:
    if on_return is None:
        return _returning(result)

    def finish(outcome: object) -> Term:
        if isinstance(outcome, GeneratorType):
            return block(outcome, lambda v: ret(as_term(v, "what `on_return` returns")))
        term = as_term(outcome, "the body of `on_return`")
        types.require_computation(term.type, "the body of `on_return`")
        return term

    function = as_body(on_return, [result], "on_return", "`on_return`")
    return curried([result], function, "on_return", finish)


def _clause(clause: Clause, answer: Type, wrap: Callable[[Term], Term], wrapped: Type) -> Term:
    """Converts a clause to the term ΛX⃗. λp⃗. λresume. wrap(clause(p⃗, resume)).

    The clause gives a term of type `answer`, which `wrap` converts to the type `wrapped`.
    """

    def generalised(scheme: Type, instance: list[Type]) -> Term:
        if isinstance(scheme, Quantified) and types.unbang(scheme) is None:
            with TypeVariable(scheme.name, clause.site, scheme.computation) as x:
                body = generalised(types.instantiate(scheme, Free(x)), [*instance, Free(x)])
                return rules.generalise(x, body)
        parameters, computation = types.signature(scheme, clause.operation.arity)
        result = types.unbang(computation)
        assert result is not None
        function, skipped = _function(clause, parameters, instance)
        variables = [
            term_variable(function, ty, position=max(place - skipped, 0))
            for place, ty in enumerate([*parameters, Arrow(result, wrapped)])
        ]
        try:
            *arguments, given = map(rules.use, variables)
            resume = given if wrapped is answer else lam(result, lambda x: _joined(given(x)))
            if result == C_ZERO:  # there is no rest, and 0° has just one linear map into C̲
                resume = lam(result, lambda never: never[answer])
            role = f"the clause for `{clause.operation.name}`"
            given_to = [*arguments[skipped:], resume]
            if hasattr(function, "_answering"):
                outcome = call_from(clause.site, function._answering, (answer, given_to))
            else:
                outcome = function(*given_to)
            term = wrap(_answer(outcome, answer, role, clause.site))
            for variable in reversed(variables):
                term = rules.abstract(variable, term)
            return term
        finally:
            for variable in variables:
                variable.in_scope = False

    return generalised(clause.scheme, [])


def _function(clause: Clause, parameters: list[Type], instance: list[Type]) -> tuple[Any, int]:
    """A clause as a function on terms, and how many of the operation's arguments it is not given.

    That number is 1 for a `raise_` with no payload, whose hidden argument the user need not name.
    """
    function, operation = clause.function, clause.operation
    hidden = operation.effect is not None and operation.name == "raise_" and parameters == [UNIT]
    role = f"the clause for `{operation.name}`"
    if not isinstance(function, Term):
        skipped = hidden and misfit(function, 1) is None
        if clause.is_by_place:
            return function, skipped
        fitting = function if skipped else _fitting(function, operation, role, 1, clause.site)
        if is_async_function(function) or (fitting is not function and _has_stars(operation)):
            return lambda *variables: called_and_awaited(_captured(fitting), variables), skipped
        return fitting, skipped
    for ty in instance if isinstance(function.type, Quantified) else ():
        function = function[ty]
    takes_unit = isinstance(function.type, Arrow) and function.type.domain == UNIT

    def call(*variables: Term) -> Term:
        try:
            return function(*variables)
        except PETypeError as error:
            wanted = ", ".join(f"`{variable.type}`" for variable in variables)
            raise PETypeError._at(
                f"{role} must take {wanted}, but has type `{function.type}`",
                "A clause takes the operation's arguments, and then `resume`.",
                site=clause.site,
            ) from error

    return call, hidden and not takes_unit


def _fitting(
    function: Callable[..., Any], operation: Operation, role: str, extra: int, site: Site
) -> Callable[..., Any]:
    """Adapts `function` to take the operation's arguments by position, or raises an error.

    `extra` is 1 if the function also takes `resume`, and is otherwise 0.
    """
    count, spelling = operation.arity + extra, operation.spelling
    is_by_place = goes_by_place(function, spelling, extra)
    reason = misfit(function, count) if is_by_place else misspelled(function, spelling, extra)
    if reason is not None:
        raise PETypeError._at(
            f"{role} must take {count} parameter{'' if count == 1 else 's'}: {reason}",
            f"They are the operation's arguments{', and then `resume`' * extra}.",
            site=site,
        )
    return spelled(function, spelling, extra)


def _answer(outcome: object, ty: Type, role: str, site: Site | None) -> Term:
    """Converts what a clause has returned to a term of the computation type `ty`."""
    if isinstance(outcome, GeneratorType):
        result = types.unbang(ty)

        def last(value: object) -> Term:
            if result is None or _is_statement(value, unless=result):
                return _answer(value, ty, role, site)
            return ret(expect(value, result, f"what {role} returns"))

        return block(outcome, last)
    if isinstance(outcome, FunctionType) and isinstance(ty, Arrow):
        count = outcome.__code__.co_argcount - len(outcome.__defaults__ or ())
        parameters, rest = types.signature(ty, max(count, 1))
        return curried(parameters, outcome, "on", lambda v: _answer(v, rest, role, site))
    if isinstance(outcome, Term) and (term := fitted(outcome, ty)).type == ty:
        return term
    got = f"has type `{outcome.type}`" if isinstance(outcome, Term) else f"is {describe(outcome)}"
    raise PETypeError._at(
        f"the result of {role} must have type `{ty}`, but {got}",
        "Each clause gives a computation of the type of `on_return`'s, or else of the body's.",
        "`resume(x)` goes on with the body, and `ret(value)` ends it with that value.",
        site=site,
    )
