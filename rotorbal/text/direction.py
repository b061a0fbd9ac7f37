"""Keep a name in a right-to-left script from reordering the figures around it.

By Unicode's bidirectional algorithm, digits after such a name join it, and change sides with it.
Between the two invisible marks of an isolate, the name has no effect on its neighbours.
"""

import re
from collections.abc import Iterable

ISOLATE, END_ISOLATE = "\N{FIRST STRONG ISOLATE}", "\N{POP DIRECTIONAL ISOLATE}"

# The blocks that Unicode sets aside for such scripts, and its mark that acts as a letter of them.
LETTER = "[\u0590-\u08ff\u200f\ufb1d-\ufdff\ufe70-\ufefc\U00010800-\U00010fff\U0001e800-\U0001efff]"
_WORDS = f"{LETTER}+(?:[ \u200c\u200d'\"_-]{LETTER}+)*"


def has_right_to_left(text: str) -> bool:
    return bool(re.search(LETTER, text))


def isolated(text: str, names: Iterable[str] = ()) -> str:
    """Return `text` with each stretch of right-to-left words in an isolate.

    Each line of `names` is kept whole, with any digits and Latin letters of its own.
    Call it last, since `printable` spells the marks out.

    >>> isolated("אב 2: 5 g").replace(ISOLATE, "[").replace(END_ISOLATE, "]")
    '[אב] 2: 5 g'
    >>> isolated("אב 2: 5 g", ["אב 2"]).replace(ISOLATE, "[").replace(END_ISOLATE, "]")
    '[אב 2]: 5 g'
    """
    if not has_right_to_left(text):
        return text
    lines = {line.strip() for name in names for line in name.split("\n") if has_right_to_left(line)}
    known = sorted((line for line in lines if line in text), key=len, reverse=True)
    # "אב 2" is not in "אב 2.5 g".
    whole = (rf"{re.escape(line)}(?!\w|(?<=\d)\.\d)" for line in known)
    return re.sub("|".join([*whole, _WORDS]), rf"{ISOLATE}\g<0>{END_ISOLATE}", text)
