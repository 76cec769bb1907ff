"""Any text as ASCII that a minimal pdfLaTeX can set."""

import re
import unicodedata

_LONGEST_WORD = 30

_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_OGONEK = "\u0328"


def _pairs(table: str) -> list[tuple[str, str]]:
    return [(entry[0], entry[1:]) for entry in table.split()]


_COMMANDS = r"""
    \textbackslash ~textasciitilde ^textasciicircum <textless >textgreater |textbar `textasciigrave †dag
    ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi …dots –textendash —textemdash ‘textquoteleft ’textquoteright
    “textquotedblleft ”textquotedblright ¡textexclamdown ¿textquestiondown §S £pounds €texteuro °textdegree
"""
# These are not in TeX's own fonts. The others stay there, since a minimal T1 font is only a bitmap.
_IN_T1 = "ÞTH þth ÐDH ðdh ĐDJ đdj ŊNG ŋng «guillemotleft »guillemotright „quotedblbase"
_IN_MATHS = """
    αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi ρrho
    ςvarsigma σsigma τtau υupsilon φvarphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma
    ΥUpsilon ΦPhi ΨPsi ΩOmega ×times ÷div ±pm ·cdot ≤leq ≥geq ≠neq ≈approx ∞infty →rightarrow ←leftarrow
"""
_CHARACTERS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # or a row's \\ would take them as options
    **{character: rf"\{name}{{}}" for character, name in _pairs(_COMMANDS)},
    **{character: rf"{{\fontencoding{{T1}}\selectfont\{name}}}" for character, name in _pairs(_IN_T1)},
    **{character: rf"$\{name}$" for character, name in _pairs(_IN_MATHS)},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **{character: rf"\textsuperscript{{{n}}}" for n, character in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    '"': r"\texttt{\char34}",
    "−": "$-$",
}


def latex_text(text: str) -> str:
    """Return `text` on one line. A character that LaTeX lacks is shown by its number, as [U+4E2D]."""
    words = unicodedata.normalize("NFC", text).split()
    return re.sub("-(?=-)", "-{}", " ".join(map(_word, words)))


def _word(word: str) -> str:
    return (r"\allowbreak{}" if len(word) > _LONGEST_WORD else "").join(map(_character, word))


def _character(character: str) -> str:
    if character in _CHARACTERS:
        return _CHARACTERS[character]
    if " " < character <= "~":
        return character
    parts = unicodedata.normalize("NFKD", character)
    base, marks = parts[0], parts[1:]
    if base.isascii() and base.isalpha() and len(marks) == 1:
        if marks[0] == _OGONEK:
            return rf"{{\fontencoding{{T1}}\selectfont\k{{{base}}}}}"
        if marks[0] in _ACCENTS:
            dotless = "\\" + base if base in "ij" and _ACCENTS[marks[0]] not in "dc" else base
            return rf"\{_ACCENTS[marks[0]]}{{{dotless}}}"
    if parts != character and all(part in _CHARACTERS or " " < part <= "~" for part in parts):
        return "".join(map(_character, parts))  # a variant, such as the micro sign or a ligature
    return rf"{{[}}U+{ord(character):04X}{{]}}\allowbreak{{}}"
