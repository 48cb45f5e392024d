import html
import io
import re
import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis.vendor.pretty import pretty

from pe_dsl import (
    INT,
    Bang,
    Base,
    CLam,
    Fn,
    PETypeError,
    lam,
    let,
    linear,
    lit,
    llam,
    operation,
    ret,
)
from pe_dsl.display import derivation, distribution, expanded, to_ascii, to_html, to_latex, to_text
from pe_dsl.encodings import computation
from tests.printing.test_terms import PRINTED as TERMS
from tests.printing.test_types import PRINTED as TYPES

M = Bang(INT)
HOSTILE = "<script>$\\input{x}$ & 100% #_^~ λ→é\u0332</script>"
NAMED = lam(Base(type(HOSTILE, (), {})), lambda größe_1: HOSTILE)
DISPLAYS = [
    *(syntax for syntax, _ in TERMS + TYPES),
    *(NAMED, expanded(M), derivation(NAMED), distribution({HOSTILE: Fraction(1, 3**30)})),
]


def test_the_ascii_form_spells_out_each_symbol():
    term = CLam(lambda X: llam(X, lambda m: m))
    assert to_ascii(term) == "Lam 'X. llam m:'X. m"
    assert to_ascii(linear.unit) == "Lam 'X. clam x:'X. x"
    assert to_ascii(computation.star) == "star^"
    assert to_ascii(lam(INT, lambda α: "→")) == r"lam \u03b1:Int. '\u2192'"
    for syntax, _ in TERMS + TYPES:
        assert "\\" not in to_ascii(syntax)


def test_different_types_differ_in_every_notation():
    types = {ty for ty, _ in TYPES}
    for write in to_text, to_ascii, to_latex, to_html:
        assert len(set(map(write, types))) == len(types)


def test_ascii_and_latex_hold_nothing_but_ascii():
    for display in DISPLAYS:
        assert to_ascii(display).isascii() and to_latex(display).isascii()


def test_latex_uses_the_macros_of_the_paper_s_symbols():
    assert to_latex(CLam(lambda X: llam(X, lambda m: m)).type) == (
        r"\forall \underline{X}.\, \underline{X} \multimap  \underline{X}"
    )
    assert to_latex(lam(INT, lambda α2: α2 % α2)) == (
        r"\lambda \alpha _{2}{:}\textsf{Int}.\ \alpha _{2} \mathbin{\%}  \alpha _{2}"
    )


def test_users_text_stays_text_in_latex():
    for display in DISPLAYS:
        latex = to_latex(display)
        bare = re.sub(r"\\.", "", latex)
        assert bare.count("{") == bare.count("}") and not set(bare) & set("$%#~")
        assert r"\input" not in latex


def test_users_text_stays_text_in_html():
    for display in DISPLAYS:
        tags = set(re.findall(r"</?(\w+)", to_html(display)))
        assert tags <= {"code", "b", "i", "u", "div", "table", "tr", "td"}
    assert html.unescape(re.sub("<.*?>", "", to_html(NAMED))) == to_text(NAMED)


def test_a_broken_term_is_an_array_in_latex():
    term = tick = operation("tick", returns=INT)
    for _ in range(9):
        term = let(tick, lambda _: term)
    latex = to_latex(term)
    assert latex.startswith(r"\begin{array}{l}") and latex.count("\\\\\n") == 9


def test_a_counterexample_of_hypothesis_shows_in_the_same_notation():
    for display in M, NAMED, derivation(NAMED):
        assert pretty(display) == repr(display)


def test_jupyter_finds_html_and_latex():
    for display in DISPLAYS:
        assert display._repr_html_() == to_html(display)
        assert display._repr_latex_() == rf"$\displaystyle {to_latex(display)}$"


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_printing_to_a_narrow_terminal_raises_no_encoding_error(encoding, monkeypatch):
    with pytest.raises(PETypeError) as refused:
        CLam(lambda X: llam(X, lambda m: m))(1)
    terminal = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", terminal)
    print(Fn(INT, M), refused.value, *DISPLAYS, DISPLAYS, sep="\n")
    shown = terminal.buffer.getvalue().decode(encoding)
    assert shown.startswith("Int -> !Int\na term of type `forall 'X. 'X -o 'X`")


def test_ascii_can_be_asked_for_on_any_terminal(monkeypatch):
    term = lam(INT, lambda n: ret(n))
    monkeypatch.setenv("PE_DSL_ASCII", "1")
    assert (repr(term), to_text(term)) == ("lam n:Int. !n", "λn:Int. !n")
    monkeypatch.setenv("PE_DSL_ASCII", "0")
    assert repr(term) == str(term) == "λn:Int. !n"


@pytest.mark.parametrize("show", [to_text, to_ascii, to_latex, to_html, expanded, derivation])
def test_what_has_no_display_is_refused_by_name(show):
    with pytest.raises(PETypeError, match=f"`{show.__name__}` needs"):
        show({1: lit(1)})


def test_importing_the_package_loads_neither_the_printer_nor_pickle():
    check = "import sys, pe_dsl; print({'pe_dsl._printing.layout', 'pickle'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"
