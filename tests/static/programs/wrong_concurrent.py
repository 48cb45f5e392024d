"""Concurrent programs that every checker refuses, on the marked line, and so does the library."""

from pe_dsl import let, lit, ret
from pe_dsl.concurrent import Lock, gather, now, race, simulate, sleep, timeout

number, word = ret(1), ret("a")


def a_race_between_two_types() -> None:
    let(race(number, word), lambda _: number)  # wrong


def a_value_among_the_tasks() -> None:
    gather(number, lit(1))  # wrong


def a_list_that_is_not_spread() -> None:
    gather([number, number])  # wrong


def a_limit_that_is_no_whole_number() -> None:
    gather(number, limit=1.5)  # wrong


def a_result_used_at_the_type_of_another_place() -> None:
    let(gather(number, word), lambda pair: ret(pair[1] + 1))  # wrong


def a_time_that_is_a_string() -> None:
    sleep("1")  # wrong


def a_time_that_has_not_been_read() -> None:
    sleep(now)  # wrong


def a_timeout_of_a_value() -> None:
    timeout(1, lit(1))  # wrong


def a_lock_around_a_function() -> None:
    Lock().holding(lambda: number)  # wrong


def a_simulation_of_a_value() -> None:
    simulate(lit(1))  # wrong
