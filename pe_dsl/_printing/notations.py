"""The four spellings of a formula: Unicode, ASCII, LaTeX and HTML."""

from __future__ import annotations

import re
from collections.abc import Callable

from pe_dsl._printing.formulas import Formula, Token, TokenStyle, lines
from pe_dsl._support.symbols import SYMBOLS, escaped, in_ascii, replacing, terminal_shows

PAGE = 88

_LATEX_SPACING = {
    "   ": r"\quad ",
    ". ": r".\, ",
    "!": "{!}",
    ":": "{:}",
    " : ": " : ",
    " |": r" \mid ",
    "~": r"{\sim}",
    **{f" {symbol}": rf" \mathbin{{\{symbol}}}" for symbol in "%&"},
    **{f" {symbol}": rf" \mathbin{{{symbol}}}" for symbol in ("//", "**")},
    " ^": r" \mathbin{\hat{\ }}",
    " <<": r" \ll ",
    " >>": r" \gg ",
    " <=": r" \leq ",
    " >=": r" \geq ",
    " !=": r" \neq ",
}
_LATEX_SPECIAL = {
    **{special: "\\" + special for special in "_%$#&{} "},
    "\\": r"{\backslash}",
    "^": r"\hat{\ }",
    "~": r"{\sim}",
    "`": r"\grave{\ }",
    **{relation: f"{{{relation}}}" for relation in "<>|"},
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
_LATEX_LETTERS = {
    letter: rf"\{name} " for letter, name in zip("αβγδεζηθικλμνξπρστ", _GREEK.split(), strict=True)
}


class Notation:
    """Unicode text. The other notations say how they differ from it."""

    def write(self, formula: Formula, page: int | None = PAGE) -> str:
        """`formula`, in lines of about `page` characters; with `None`, as few as it allows."""
        return self.block([(indent, self.row(line)) for indent, line in lines(formula, page)])

    def row(self, line: list[str | Token]) -> str:
        return "".join(map(self._spell, line))

    def _spell(self, part: str | Token) -> str:
        if isinstance(part, str):
            return self.symbols(part)
        if part.style is TokenStyle.CONSTANT and part.text.endswith("°"):  # as in pair°
            return self.token(part.style, part.text[:-1]) + self.symbols("°")
        return self.token(*part)

    def symbols(self, text: str) -> str:
        return text

    def token(self, style: TokenStyle, text: str) -> str:
        return "\u0332".join(text) + "\u0332" if style is TokenStyle.COMPUTATION else text

    def block(self, rows: list[tuple[int, str]]) -> str:
        return "\n".join(" " * indent + row for indent, row in rows)


class _Ascii(Notation):
    def symbols(self, text: str) -> str:
        return in_ascii(text)

    def token(self, style: TokenStyle, text: str) -> str:
        return "'" * (style is TokenStyle.COMPUTATION) + escaped(text)


class _Latex(Notation):
    """For math mode. It is all ASCII, so that pdfLaTeX accepts any user's text."""

    _replace = staticmethod(
        replacing(
            {**_LATEX_SPECIAL, " ": " ", "<": "<", ">": ">", **_LATEX_SPACING}
            | {symbol: forms[1] for symbol, forms in SYMBOLS.items()}
        )
    )

    def row(self, line: list[str | Token]) -> str:
        """TeX spaces an infix operator itself, so a gap after one is plain white space."""
        infix = [isinstance(part, str) and part[:1] == " " != part for part in ["", *line]]
        return super().row(
            ["  " if gap and part == " " else part for gap, part in zip(infix, line, strict=False)]
        )

    def symbols(self, text: str) -> str:
        return r"\ " if text == " " else self._replace(text)

    def token(self, style: TokenStyle, text: str) -> str:
        if style is TokenStyle.COMPUTATION:
            return rf"\underline{{{self.token(TokenStyle.VARIABLE, text)}}}"
        if style is TokenStyle.VARIABLE and (simple := re.fullmatch(r"(\D)([0-9]*)", text)):
            letter = simple[1] if re.match("[A-Za-z]", text) else _LATEX_LETTERS.get(simple[1])
            if letter is not None:
                return f"{letter}_{{{simple[2]}}}" if simple[2] else letter
        # MathJax expands no macro inside \text…, so special characters stay in math mode.
        font = _LATEX_FONTS[style]
        visible = re.sub(r"[\x00-\x1f\x7f]", lambda found: repr(found[0])[1:-1], escaped(text))
        return "".join(
            _LATEX_SPECIAL.get(run) or rf"\{font}{{{run}}}"
            for run in re.findall(r"[^_%$#&{} \\^~`<>|]+|.", visible)
        )

    def block(self, rows: list[tuple[int, str]]) -> str:
        if len(rows) == 1:
            return rows[0][1]
        # The {} keeps \\ from reading a row's [ or * as its own argument.
        body = " \\\\\n".join("{}" + r"\quad " * (indent // 2) + row for indent, row in rows)
        return f"\\begin{{array}}{{l}}\n{body}\n\\end{{array}}"


_LATEX_FONTS = {
    TokenStyle.VARIABLE: "textit",
    TokenStyle.CONSTANT: "textsf",
    TokenStyle.KEYWORD: "textbf",
    TokenStyle.CODE: "texttt",
    TokenStyle.PROSE: "textrm",
}
_HTML_TAGS = {TokenStyle.VARIABLE: "i", TokenStyle.COMPUTATION: "u", TokenStyle.KEYWORD: "b"}
_HTML_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


class _Html(Notation):
    def symbols(self, text: str) -> str:
        return text.translate(_HTML_ENTITIES)

    def token(self, style: TokenStyle, text: str) -> str:
        tag = _HTML_TAGS.get(style)
        return f"<{tag}>{self.symbols(text)}</{tag}>" if tag else self.symbols(text)

    def block(self, rows: list[tuple[int, str]]) -> str:
        # MathJax skips <code>, so a user's $ stays a dollar sign.
        return f'<code style="white-space:pre;background:none">{super().block(rows)}</code>'


UNICODE = Notation()
ASCII: Notation = _Ascii()
LATEX: Notation = _Latex()
HTML: Notation = _Html()


def for_terminal(write: Callable[[Notation], str]) -> str:
    """The text in Unicode if the terminal can show it, and otherwise in ASCII."""
    text = write(UNICODE)
    return text if terminal_shows(text) else write(ASCII)
