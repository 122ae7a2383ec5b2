"""How names are compared, and which name a slip was probably meant to be."""

from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache

_LOOKALIKES = str.maketrans("OQILBSZ", "0011852")


@lru_cache(maxsize=1 << 16)
def canonical(name: str) -> str:
    """Names ignore case and quotes; a run of blanks or underscores counts as one blank."""
    words = name.replace('"', "").replace("\\", "").replace("_", " ").split()
    return " ".join(words).casefold()


def outline(name: str) -> str:
    """The same for two names that a scanner could mistake for each other."""
    return name.upper().translate(_LOOKALIKES)


def did_you_mean(name: str, known: Iterable[str], unused: Iterable[str] = ()) -> str:
    """A sentence to append to a message, or nothing if no known name is near.

    An unused name that differs in one letter is the likeliest of all.
    """
    spellings = {canonical(other): other for other in known}
    spellings.pop(canonical(name), None)
    for other in spellings.values():
        if outline(other) == outline(name):
            return f" It is probably a scanning slip for {other}."
    for other in unused:
        letters = zip(other.upper(), name.upper(), strict=False)
        if len(other) == len(name) > 1 and sum(1 for a, b in letters if a != b) == 1:
            return f" Did you mean {other}, which is never used?"
    near = get_close_matches(canonical(name)[:100], spellings, n=1, cutoff=0.7)
    return f" Did you mean {spellings[near[0]]}?" if near else ""
