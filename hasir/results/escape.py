"""Keeping users' text as text, wherever it is written."""

import re
import unicodedata

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_GREEK = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_GREEK |= {letter: _GREEK[letter.lower()].title() for letter in "ΓΔΘΛΞΠΣΦΨΩ"}
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {letter: f"$\\{name}$" for letter, name in _GREEK.items()}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # after \\ they would be read as its arguments
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def plain_text(text: str) -> str:
    """One line, free of the control characters that a terminal would obey."""
    return _CONTROL.sub(" ", text)


def csv_text(text: str) -> str:
    """A cell that a spreadsheet will not take for a formula, even one that splits at ``;``."""
    return re.sub(r'(^|;)(?=[\s"]*[=+@-])', r"\1'", plain_text(text))


def latex_text(text: str) -> str:
    """Text that LaTeX prints as it is."""
    return plain_text(text).translate(_LATEX)


def markdown_text(text: str) -> str:
    """Text that Markdown prints as it is, in a table too. An underscore inside a word is safe."""
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", plain_text(text))


def figure_text(text: str) -> str:
    """A label that Matplotlib neither reads as mathematics nor leaves out of a legend."""
    text = plain_text(text).replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text
