"""Gets memory back when a run has used it all up, so that there is room to report that."""

from __future__ import annotations


def is_lack_of_memory(error: BaseException) -> bool:
    """True if `error` means that memory has run out.

    When CPython 3.11 has no room for a frame, it sets no exception, and then complains of that.
    """
    is_unset = type(error) is SystemError and "without exception set" in str(error)
    return is_unset or isinstance(error, MemoryError)


def let_go(error: BaseException) -> None:
    """Frees the frames that an error for lack of memory has come through, and their objects.

    To drop the error is not enough. When CPython 3.12 or later has no room for one more
    `MemoryError`, it raises a spare that lives as long as the process. The spare would keep its
    traceback, and the earlier errors that are its context.
    """
    link: BaseException | None = error
    while link is not None and is_lack_of_memory(link):
        earlier = link.__context__
        link.__traceback__ = link.__context__ = None
        link = earlier
