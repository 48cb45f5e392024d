import pytest
from hypothesis import given, settings

from pe_dsl import (
    INT,
    Bang,
    CLam,
    Lam,
    PETypeError,
    do,
    fix,
    if_,
    lam,
    let,
    linear,
    lit,
    llam,
    operation,
    ret,
    strategies,
)
from pe_dsl._kernel import types
from pe_dsl.display import Derivation, derivation, to_ascii, to_html, to_latex, to_text
from pe_dsl.effects import or_

M = Bang(INT)
tick = operation("tick", returns=INT)
INCREMENT = llam(M, lambda m: let(m, lambda x: ret(x + 1)))


def nodes(root):
    yield root
    for premise in root.premises:
        yield from nodes(premise)


def rules(term, **options):
    return " ".join(node.rule for node in nodes(derivation(term, **options)))


def test_a_derivation_is_an_outline_in_text():
    assert to_text(derivation(INCREMENT)).splitlines() == [
        "– | – ⊢ λ°m:!Int. let x = m in !(x + 1) : !Int ⊸ !Int   (⊸I)",
        "└─ – | m:!Int ⊢ let x = m in !(x + 1) : !Int   (!E)",
        "   ├─ – | m:!Int ⊢ m : !Int   (stoup)",
        "   └─ x:Int | – ⊢ !(x + 1) : !Int   (!I)",
        "      └─ x:Int | – ⊢ x + 1 : Int   (builtin)",
        "         ├─ x:Int | – ⊢ x : Int   (var)",
        "         └─ x:Int | – ⊢ 1 : Int   (const)",
    ]
    assert (
        to_ascii(derivation(ret(1))) == "- | - |- !1 : !Int   (!I)\n`- - | - |- 1 : Int   (const)"
    )


def test_each_judgement_has_its_line_in_latex_and_html():
    shown = derivation(INCREMENT)
    assert to_latex(shown).count(r"\dfrac") == to_latex(shown).count(r"\vdash") == 7
    assert to_html(shown).count("border-top") == to_html(shown).count("⊢") == 7


def test_each_rule_of_figure_1_has_its_name():
    assert rules(Lam(lambda X: lam(X, lambda x: x))[INT](1)) == "→E ∀E ∀I →I var const"
    assert rules(CLam(lambda X: llam(X, lambda m: m))[M](tick)) == "⊸E ∀°E ∀°I ⊸I stoup const"


def test_the_rules_beyond_figure_1_have_their_names():
    assert rules(fix(M, lambda m: if_(True, m, tick))) == "fix if const var const"
    assert rules(or_) == "def"
    assert rules(linear.llam(M, lambda m: m)(tick)) == "⊸ᶜE ⊸ᶜI stoup const"


def test_the_rules_of_section_5_are_derived_from_figure_1():
    term = let(tick, lambda n: ret(n))
    assert rules(term) == "!E const !I var"
    assert rules(term, expand=True) == "→E ∀°E const →I ∀°I →I →E var var"


def is_instance_of_its_rule(node):
    """Figure 1 and section 5 once more, as a test of a conclusion against its premises."""
    gamma, delta, ty = node.context, node.stoup, node.term.type
    above = [(premise.context, premise.stoup, premise.term.type) for premise in node.premises]
    match node.rule, above:
        case "var", []:
            return not delta and (node.term.variable.name, ty) in gamma
        case "stoup", []:
            return [declared for _, declared in delta] == [ty]
        case "→I", [((*g, (_, a)), d, b)]:
            return (tuple(g), d, types.Arrow(a, b)) == (gamma, delta, ty)
        case "→E", [function, (g, (), a)]:
            return g == gamma and function == (gamma, delta, types.Arrow(a, ty))
        case "⊸I", [(g, ((_, a),), b)]:
            return (g, (), types.Lolli(a, b)) == (gamma, delta, ty)
        case "⊸E", [function, (g, d, a)]:
            return (g, d) == (gamma, delta) and function == (gamma, (), types.Lolli(a, ty))
        case "∀I" | "∀°I", [(g, d, b)]:
            same = (g, d, types.quantify(node.term.variable, b)) == (gamma, delta, ty)
            return same and ty.computation == ("°" in node.rule)
        case "∀E" | "∀°E", [(g, d, general)]:
            same = (g, d, types.instantiate(general, node.term.argument)) == (gamma, delta, ty)
            return same and general.computation == ("°" in node.rule)
        case "!I", [(g, (), b)]:
            return (g, (), types.bang(b)) == (gamma, delta, ty)
        case "!E", [first, ((*g, (_, b)), (), a)]:
            return (tuple(g), a) == (gamma, ty) and first == (gamma, delta, types.bang(b))
    return node.rule in ("fix", "if", "builtin", "const", "def")


@settings(max_examples=20)
@given(strategies.terms(using=[tick, or_], size=16))
def test_every_step_of_a_generated_derivation_is_an_instance_of_its_rule(term):
    for expand in False, True:
        assert all(map(is_instance_of_its_rule, nodes(derivation(term, expand=expand))))
    assert "⊢" in to_text(derivation(term))


def test_no_variable_of_a_context_shadows_another():
    last = to_text(derivation(lam(INT, lambda x: lam(M, lambda x: x)))).splitlines()[-1]
    assert last.endswith("x:Int, x1:!Int | – ⊢ x1 : !Int   (var)")


def test_a_premise_and_an_open_term_show_their_contexts():
    (body,) = derivation(lam(INT, lambda n: lit(1))).premises
    assert to_text(body) == "n:Int | – ⊢ 1 : Int   (const)"
    seen = []
    lam(INT, lambda n: llam(M, lambda m: seen.append(derivation(let(m, lambda _: ret(n)))) or m))
    assert (seen[0].context, seen[0].stoup) == ((("n", INT),), (("m", M),))


def test_a_vast_derivation_is_cut_short():
    doubled = lit(1)
    for _ in range(50):
        doubled = doubled + doubled

    @do
    def long():
        for _ in range(300):
            n = yield from tick
        return n

    for term in doubled, long, lit("a" * 10_000):
        lines = to_text(derivation(term)).splitlines()
        assert len(lines) < 400 and max(map(len, lines)) < 300 and "…" in lines[0]
    assert "⋮" in to_text(derivation(long)) and "⋮" in to_html(derivation(doubled))
    assert r"\vdots" in to_latex(derivation(doubled))


def test_a_derivation_is_not_made_directly():
    with pytest.raises(PETypeError, match=r"derivation\(term\)"):
        Derivation(tick)
