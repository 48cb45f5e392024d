"""The fifth stage: builds a program's term, or else a term that has CPython run the function."""
