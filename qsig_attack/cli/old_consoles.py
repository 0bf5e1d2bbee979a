"""Greek letters and mathematical signs, spelt out for a console whose encoding lacks them."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "qsig-attack.spell-out"
_SPELLINGS = {
    "−": "-",
    "–": "-",
    "—": "-",
    "±": "+/-",
    "×": "x",
    "·": "*",
    "≈": "~",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "√": "sqrt",
    "→": "->",
    "←": "<-",
    "⟨": "<",
    "⟩": ">",
    "†": "'",
    "⁄": "/",
    "²": "^2",
    "³": "^3",
    "ß": "ss",
    "─": "-",
    "━": "-",
    "│": "|",
    "║": "|",
    "●": "*",
    "○": "o",
}


def spell_out_on_old_consoles() -> None:
    """Make standard output and standard error take any text."""
    codecs.register_error(_HANDLER, _replace)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def spelt(character: str) -> str:
    """The nearest ASCII text.

    >>> "".join(map(spelt, "Škorić: ε_f ≤ ½·ℓ²"))
    'Skoric: epsilon_f <= 1/2*l^2'
    """
    if character.isascii() or character in _SPELLINGS:
        return _SPELLINGS.get(character, character)
    parts = unicodedata.normalize("NFKD", character)
    if parts != character:
        return "".join(spelt(part) for part in parts if not unicodedata.combining(part))
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        letter = name.split()[-1].replace("LAMDA", "LAMBDA")
        return letter.title() if character.isupper() else letter.lower()
    if name.startswith("BOX DRAWINGS"):
        return "+"
    return f"[{name.lower()}]" if unicodedata.category(character)[0] in "SP" else "?"


def _replace(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(spelt, error.object[error.start : error.end])), error.end
