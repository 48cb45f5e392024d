"""Python's special methods for terms and types: printing, pickling and operators.

Python looks these methods up on the class, so they must be declared here, in the kernel. But their
work belongs to layers that are built on the kernel, so the methods pass the call up. This is the
one module of the kernel that imports from above, and the import contract in `pyproject.toml` lists
those imports. No typing rule depends on these methods.

The upper layers could instead attach the methods when they are imported. A reader of `Term` would
then not find them, and neither mypy nor the import contract would see the dependency.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from sys import _getframe, exception, gettrace
from types import FunctionType, MethodType
from typing import TYPE_CHECKING, Any, NoReturn, Self

from pe_dsl import _forms
from pe_dsl._forms.python import (
    coroutines,
    requests,  # these two do not import the kernel
)
from pe_dsl._forms.python.requests import CALL, CALL_SIZE, GET_AWAITABLE, request_call
from pe_dsl._printing.displayed import Displayed
from pe_dsl._support.errors import PLAIN_PYTHON, PETypeError, prepare, public
from pe_dsl._support.source import is_library

if TYPE_CHECKING:
    from pe_dsl._kernel.terms import Term
    from pe_dsl._printing.formulas import Formula


class SyntaxNode(Displayed):
    """The base of `Term` and `Type`, which are printed, pickled and copied in the same way."""

    __slots__ = ()

    def _formula(self: Any) -> Formula:
        from pe_dsl._printing.layout import formula

        return formula(self)

    @public
    def __reduce__(self: Any) -> tuple[Callable[..., object], tuple[object, ...]]:
        from pe_dsl._pickling import reduced

        return reduced(self)

    # Nothing in a term or a type can change, so each is its own copy, as a function is.
    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self


class TypeInMessages:
    """How an f-string writes a type. In a message about a program, it is a Python annotation."""

    __slots__ = ()

    def __format__(self: Any, specification: str) -> str:
        from pe_dsl._printing.annotations import formatted

        return formatted(self, specification)


NO_VALUE_YET = "A term has no value until it is run."
"""The sentence in every error that is caused by asking a term for its value."""


def _binary(symbol: str) -> tuple[Any, Any]:
    """Makes the method for an infix operator, and the reflected method."""
    return (
        public(lambda self, other: _forms.data.operators.binary(symbol, self, other)),
        public(lambda self, other: _forms.data.operators.binary(symbol, other, self)),
    )


def _comparison(symbol: str) -> Any:
    return public(lambda self, other: _forms.data.operators.compare(symbol, self, other))


def _unary(symbol: str) -> Any:
    return public(lambda self: _forms.data.operators.unary(symbol, self))


def _refusal(what: str, *cure: str) -> Any:
    """Makes a method for Python syntax that needs the term's value. The method always raises."""

    def refuse(self: Term, *_: object) -> NoReturn:
        raise PETypeError._at(f"a term of type `{self.type}` {what}", NO_VALUE_YET, *cure)

    return public(refuse)


_refuse_a_condition: Callable[[Term], bool] = _refusal(
    "is used as a Python condition",
    "For `if`, `while`, `min` and `max`, write `if_(condition, a, b)` or `when(condition, m)`.",
    "For `and`, `or`, `not`, `in` and `a < b < c`, write `&`, `|`, `~`, `contains(xs, x)` "
    "and `(a < b) & (b < c)`.",
    PLAIN_PYTHON,
)
_refuse_a_key: Callable[[Term], int] = _refusal(
    "is used as a key or put in a set",
    "Look a value up with `if_` or a `prim`; to keep terms in a table, key it by `id(term)`.",
    PLAIN_PYTHON,
)


class TermOperators:
    """Python's syntax on a term. It either builds a term, or raises and says what to write instead.

    The modules of `_forms` that build terms import `Term`, so they cannot be imported here by name.
    Each call looks them up on the package, where `pe_dsl/__init__.py` has loaded them.
    """

    __slots__ = ()

    # Makes numpy leave `np.float64(2) * term` to the term, and not treat the term as an array.
    __array_ufunc__ = None

    __add__, __radd__ = _binary("+")
    __sub__, __rsub__ = _binary("-")
    __mul__, __rmul__ = _binary("*")
    __truediv__, __rtruediv__ = _binary("/")
    __floordiv__, __rfloordiv__ = _binary("//")
    __mod__, __rmod__ = _binary("%")
    __rpow__ = _binary("**")[1]
    __and__, __rand__ = _binary("&")
    __or__, __ror__ = _binary("|")
    __xor__, __rxor__ = _binary("^")
    __lshift__, __rlshift__ = _binary("<<")
    __rshift__, __rrshift__ = _binary(">>")

    __eq__ = _comparison("==")
    __ne__ = _comparison("!=")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")

    __neg__ = _unary("-")
    __pos__ = _unary("+")
    __abs__ = _unary("abs")
    __invert__ = _unary("~")

    def __bool__(self: Any) -> bool:
        return coroutines.is_describing_a_task(_getframe(1)) or _refuse_a_condition(self)

    __contains__ = _refusal("is searched with `in`", "Write `contains(xs, x)`.")
    __len__ = _refusal("is given to `len`", "Write `length(xs)`.")
    __reversed__ = _refusal("is given to `reversed`", "Write `xs[::-1]`.")
    __index__ = _refusal(
        "is used as a Python integer",
        "For `range(n)` write `range_(n)`, and for `xs[i]` on a Python list, `lit(xs)[i]`.",
    )
    __int__ = __float__ = __complex__ = __round__ = __trunc__ = _refusal(
        "is converted to a Python number",
        "Bring the conversion in with `prim`, as in `prim(float, INT, returns=FLOAT)`.",
    )

    @public
    def __pow__(self, exponent: object, modulus: object = None) -> Term:
        if modulus is not None:
            raise PETypeError._at(
                "`pow` with a modulus is not defined on terms",
                "Write `prim(pow, INT, INT, INT, returns=INT)(base, exponent, modulus)`.",
            )
        return _forms.data.operators.binary("**", self, exponent)

    @public
    def __divmod__(self, other: object) -> tuple[Term, Term]:
        return _forms.data.operators.binary("//", self, other), _forms.data.operators.binary(
            "%", self, other
        )

    @public
    def __rdivmod__(self, other: object) -> tuple[Term, Term]:
        return _forms.data.operators.binary("//", other, self), _forms.data.operators.binary(
            "%", other, self
        )

    @public
    def __call__(self: Any, /, *arguments: object, **named: object) -> Term:
        if named:
            raise PETypeError._at(
                f"a term of type `{self.type}` is given the keyword argument `{next(iter(named))}`",
                "A term's parameters have no names: pass the arguments in order.",
            )
        return _forms.diagnostics.dropped_computations.apply(self, arguments)

    @public
    def __getitem__(self: Any, key: object) -> Term:
        return _forms.data.subscripts.subscripted(self, key)

    @public
    def __iter__(self: Any) -> Iterator[Any]:
        return _forms.data.subscripts.iterated(self)

    @public
    def __hash__(self: Any) -> int:
        return id(self) if _forms.data.subscripts.is_hashable(self) else _refuse_a_key(self)

    @public
    def __format__(self: Any, specification: str) -> str:
        return _forms.data.subscripts.formatted(self, specification)

    @public
    def __str__(self) -> str:
        return format(self)

    __await__ = requests.request
    send, throw, close = coroutines.send, coroutines.throw, coroutines.close
    __aiter__, __anext__, asend, athrow, aclose = map(
        coroutines.generator_method, ["__aiter__", "__anext__", "asend", "athrow", "aclose"]
    )


class ProgramMethods:
    """What makes a program behave as a function does. Its `author` does the work.

    This class has no `__slots__`, so that there is room for attributes such as `__doc__`.
    """

    def __call__(self: Any, /, *arguments: object, **named: object) -> Any:
        # `await f(x)` in an ordinary coroutine needs no term. The test for it is written out, and
        # `public` is not used, since each further call would add a fifth to the cost of an `await`.
        author, caller = self.author, _getframe(1)
        if len(arguments) == author.direct_arity and not named:
            opcodes, place = caller.f_code.co_code, caller.f_lasti
            if opcodes[place] == CALL and opcodes[place + CALL_SIZE] == GET_AWAITABLE:
                if (scalar := author.scalar) is not None and type(arguments[0]) is scalar.cls:
                    return request_call(scalar, arguments)
                if exception() is None and gettrace() is None:  # or the call may have to be nested
                    return request_call(author.latest(), arguments)
        try:
            return author.call(arguments, named, caller)
        except Exception as error:
            prepare(error)
            raise

    def __get__(self: Any, instance: object, owner: type | None = None) -> Any:
        return self if instance is None else MethodType(self, instance)

    def __eq__(self: Any, other: Any) -> bool:
        return type(other) is type(self) and other.author is self.author

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self: Any) -> int:
        return id(self.author)

    def __bool__(self) -> bool:
        return True

    def __getattr__(self: Any, name: str) -> Any:
        return self.author.missing_attribute(self, name)

    def __setattr__(self: Any, name: str, value: object) -> None:
        self.author.set_attribute(self, name, value)

    @property
    def __class__(self) -> type:
        """A program says that it is a function where that makes a tool treat it rightly.

        If its module has been reloaded, a tool such as IPython's autoreload then updates the old
        program from the new one. And `unittest.mock` then makes an autospec that takes `self`. To
        say so always would mislead others: cloudpickle would send the bare function.
        """
        asking, mock = sys._getframe(1), sys.modules.get("unittest.mock")
        is_reloaded = "_is_reloaded" in vars(self) and not is_library(asking.f_code)
        is_for_a_mock = mock is not None and asking.f_globals is vars(mock)
        return FunctionType if is_reloaded or is_for_a_mock else type(self)

    @__class__.setter
    def __class__(self, cls: type) -> None:
        vars(object)["__class__"].__set__(self, cls)

    def _formula(self: Any) -> Formula:
        """Alone, a program prints as its body. Within another term it prints as its name."""
        return self.body._formula()  # type: ignore[no-any-return]
