"""What a misspelt name was probably meant to be."""

from collections.abc import Collection
from difflib import get_close_matches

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
        close = get_close_matches(word, self.known, n=1)
        return f": did you mean {close[0]!r}?" if close else ""
