"""Any text as ASCII that pdflatex can set with no package."""

import math
import unicodedata

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_GREEK_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_MATHS = {
    **dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _GREEK.split())),
    **dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_CAPITALS.split())),
    **dict(
        zip(
            "ϵϑϕ±≤≥≠≈×÷",
            ["epsilon", "vartheta", "phi", "pm", "le", "ge", "ne", "approx", "times", "div"],
        )
    ),
    **dict(
        zip(
            "·∞→←↔∈∑∂∇ℓ",
            [
                "cdot",
                "infty",
                "to",
                "gets",
                "leftrightarrow",
                "in",
                "sum",
                "partial",
                "nabla",
                "ell",
            ],
        )
    ),
}
_LETTERS = dict(zip("ßæÆœŒøØłŁı", ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "i"]))
_SPELLED = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*`"},  # bare, they would be arguments or ligatures
    **{sign: rf"$\{name}$" for sign, name in _MATHS.items()},
    **{letter: rf"{{\{name}}}" for letter, name in _LETTERS.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")),  # LaTeX has no commands for these
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "°": r"$^\circ$",
    "²": "$^2$",
    "³": "$^3$",
    "\N{MINUS SIGN}": "$-$",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{LEFT SINGLE QUOTATION MARK}": "{`}",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "“": "{``}",
    "”": "''",
}
# By combining mark, the accents that LaTeX's default font has.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
    )
)


def latex_text(text: str, longest: float = math.inf) -> str:
    """A character that LaTeX's own fonts lack is given by its number, as in [U+4E2D]."""
    spelled = ""
    for character in unicodedata.normalize("NFC", text):
        if len(spelled) >= longest:
            return f"{spelled}..."
        spelled += _character(character)
    return spelled


def _character(character: str) -> str:
    if character in _SPELLED:
        return _SPELLED[character]
    if " " <= character <= "~":
        return character
    parts = unicodedata.normalize("NFD", character)
    base, marks = parts[0], parts[1:]
    if marks and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        spelled = _character(base)
        if "[" not in spelled:
            for mark in marks:
                spelled = f"\\{_ACCENTS[mark]}{{{spelled}}}"
            return spelled
    if (plain := unicodedata.normalize("NFKC", character)) != character:
        return "".join(map(_character, plain))
    return f"{{[}}U+{ord(character):04X}{{]}}"
