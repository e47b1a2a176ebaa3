"""Words in cells, which people type in more than one way."""

import unicodedata


def plain_words(text: str) -> str:
    """Return text as it is compared: in small letters of normal width, with single spaces and no last full stop."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    words = folded.strip().rstrip(".").split()
    return " ".join(words)
