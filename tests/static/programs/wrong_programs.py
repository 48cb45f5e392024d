"""Programs that every checker refuses, on the marked line, and so does the library."""

from collections.abc import AsyncIterator, Awaitable, Callable

from pe_dsl import Do, Term, do, lam, let, lit, operation, program, ret, run, traverse
from pe_dsl.concurrent import gather
from pe_dsl.effects import State, Writer
from pe_dsl.handlers import handle, on, provide

log, stack = Writer(str), State(list[int])


@operation
async def price(sku: str) -> int:
    raise NotImplementedError


@program
async def add(a: int, b: int = 10) -> int:
    return a + b


@program
async def echo(text: str) -> str:
    return text


@program
async def upto(n: int) -> AsyncIterator[int]:
    yield n


class Shop:
    @program
    async def total(self, count: int) -> int:
        return count


def an_argument_of_another_type() -> None:
    add("1")  # wrong


def an_unknown_keyword() -> None:
    add(1, c=2)  # wrong


def a_missing_argument() -> None:
    add()  # wrong


def an_argument_of_another_type_for_a_method() -> None:
    Shop().total("1")  # wrong


def an_argument_of_another_type_after_run() -> None:
    run(add)("1")  # wrong


def an_argument_of_another_type_for_a_stream() -> None:
    upto("1")  # wrong


def a_term_of_another_type_as_an_argument() -> None:
    @do(str)
    def block(text: Term[str]) -> Do[None]:
        yield from add(1, text)  # wrong


def an_argument_of_another_type_for_an_operation() -> None:
    @program
    async def body() -> None:
        await price(3)  # wrong


def an_entry_of_another_type() -> None:
    @program
    async def body() -> None:
        await log.tell(3)  # wrong


def a_state_of_another_type() -> None:
    @program
    async def body() -> None:
        await stack.put("a")  # wrong


def a_result_of_another_type() -> None:
    @program
    async def body() -> str:
        return await price("tea")  # wrong


def a_call_that_is_not_awaited_as_a_result() -> None:
    @program
    async def body() -> int:
        return price("tea")  # wrong


def an_awaited_value() -> None:
    one = lit(1)

    @program
    async def body() -> None:
        await one  # wrong


def an_awaited_function() -> None:
    @program
    async def body() -> None:
        await price  # wrong


def an_awaited_stream() -> None:
    @program
    async def body() -> None:
        await upto(1)  # wrong


def a_plain_function_as_a_program() -> None:
    def body() -> int:
        return 1

    program(body)  # wrong


def a_stream_as_an_operation() -> None:
    async def items() -> AsyncIterator[int]:
        yield 1

    operation(items)  # wrong


def a_task_that_is_not_called() -> None:
    gather(add(1), echo)  # wrong


def a_provided_program_with_another_result() -> None:
    provide(price("tea"), price, echo)  # wrong


def a_provided_program_with_another_parameter() -> None:
    provide(price("tea"), price, add)  # wrong


def a_clause_with_another_parameter() -> None:
    @program
    async def clause(sku: int, resume: Callable[[int], Awaitable[int]]) -> int:
        return await resume(sku)

    handle(price("tea"), on(operation("cost", str, returns=int), clause))  # wrong


def a_clause_that_resumes_with_another_type() -> None:
    @program
    async def clause(sku: str, resume: Callable[[str], Awaitable[int]]) -> int:
        return await resume(sku)

    handle(price("tea"), on(price, clause))  # wrong


def a_program_for_other_elements() -> None:
    traverse([1], echo)  # wrong


def a_program_for_another_result() -> None:
    let(ret(1), echo)  # wrong


def a_variable_used_against_its_annotation() -> None:
    lam(str, lambda text: text - 1)  # wrong


def an_argument_against_a_declared_annotation() -> None:
    operation("charge", int, returns=None)("a")  # wrong
