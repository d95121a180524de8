"""What a misspelt name was probably meant to be."""

from collections.abc import Collection
from difflib import SequenceMatcher, get_close_matches

MAX_COMPARISONS = 50_000
"""About a second's work. A city's file with every id wrong must still be refused promptly."""


def suggestion(word: str, known: Collection[str]) -> str:
    """For one of a few keywords."""
    close = get_close_matches(word.strip().lower(), known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known)}"


class Speller:
    """For ids, of which there may be many, and many wrong."""

    def __init__(self, known: Collection[str]) -> None:
        self.known = known
        self._comparisons = 0

    def hint(self, word: str) -> str:
        """Text to put after a message, or none."""
        if self._comparisons > MAX_COMPARISONS:
            return ""
        self._comparisons += len(self.known)
        by_lower = {name.lower(): name for name in self.known}
        close = get_close_matches(word.lower(), by_lower, n=2)
        scores = [SequenceMatcher(a=name, b=word.lower()).ratio() for name in close]
        best = sorted(by_lower[k] for k, s in zip(close, scores, strict=True) if s == scores[0])
        return f": did you mean {' or '.join(map(repr, best))}?" if best else ""
