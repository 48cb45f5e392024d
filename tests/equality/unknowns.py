"""Equations between open terms, stated as functions of their unknowns."""

from pe_dsl import lam
from pe_dsl.equality import alpha_equal, normalize, provably_equal


def closed(types, body, *given):
    """λx₁. … λxₙ. body(x₁, …, xₙ)"""
    if not types:
        return body(*given)
    return lam(types[0], lambda x: closed(types[1:], body, *given, x))


def decide(left, right):
    """`provably_equal`, checked against its definition and for symmetry."""
    answer = provably_equal(left, right)
    assert provably_equal(right, left) is answer
    forms = [normalize(left), normalize(right)]
    assert alpha_equal(*forms) is answer
    for term, form in zip((left, right), forms, strict=True):
        assert form.type == term.type and set(form._stoup) == set(term._stoup)
        assert alpha_equal(normalize(form), form)
    return answer


def proved(types, equation):
    """Whether `equation`, from unknowns to two sides, is proved: open and closed alike."""
    answers = []

    def left(*unknowns):
        sides = equation(*unknowns)
        answers.append(decide(*sides))
        return sides[0]

    answer = decide(closed(types, left), closed(types, lambda *xs: equation(*xs)[1]))
    assert answers == [answer]
    return answer
