"""The errors that the package raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class OrwpError(Exception):
    """A failure whose message is written for the user. The command line prints it and exits with 1."""


class InputError(OrwpError, ValueError):
    """A bad scenario, data file, trace or argument. The command line prints it and exits with 2."""


def suggest(word: str, known: Iterable[str]) -> str:
    """End a message about an unknown word: the nearest known one, or else all of them."""
    names = list(known)
    word = word[:80]
    close = get_close_matches(word, names, n=1) or [name for name in names if word and name.startswith(word)]
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(names)}"


def quoted(value: object) -> str:
    """A user's value, short enough for a one-line message."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge number"
    try:
        text = repr(value)
    except ValueError:  # a list that holds an integer too long to print
        return "a huge number"
    return text if len(text) <= 60 else text[:57] + "..."


def install_hint(extra: str) -> str:
    """End a message about a library that is missing."""
    return f'in the orwp-sim folder, run: pip install ".[{extra}]"'
