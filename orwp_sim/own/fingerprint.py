"""A digest of a user's function: its code and all that it refers to, the same in every process."""

import hashlib
from collections.abc import Iterable
from types import ModuleType
from typing import Any

from orwp_sim.own.contents import contents_of, package_of
from orwp_sim.own.places import Place

UNVERIFIABLE = "no digest"
_MOST_OBJECTS = 300_000
_PLAIN = (int, float, complex, bool, str, bytes, type(None), type(...))
_IN_PROGRESS = b"itself"
"""Stands for the digest of a value that refers to itself."""


def _hash(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


class _Walk:
    """Visits all that a function refers to. A value's digest is that of its type's name and its contents' digests."""

    def __init__(self, function: Any) -> None:
        self._package = package_of(function)
        self._visited: list[Any] = []
        """Holding a value keeps its id from being used again."""
        self._digests: dict[int, bytes] = {}
        self._objects_left = _MOST_OBJECTS
        self.is_complete = True
        self.places: list[Place] = []
        self.digest = self._visit(function)

    def _visit(self, value: Any) -> bytes:
        self._objects_left -= 1
        if self._objects_left < 0:
            self.is_complete = False
            if not (callable(value) or isinstance(value, ModuleType)):  # code is still followed, for its places
                return b""
        if type(value) in _PLAIN:
            return _hash(value if type(value) is bytes else ascii(value).encode())
        if id(value) in self._digests:
            return self._digests[id(value)]
        self._visited.append(value)
        self._digests[id(value)] = _IN_PROGRESS
        try:
            inside = b"".join(map(self._visit, self._open(value)))
        except Exception:  # anyone's __reduce__ may raise anything
            inside = b""
            self.is_complete = False
        self._digests[id(value)] = _hash(type(value).__name__.encode() + inside)
        return self._digests[id(value)]

    def _open(self, value: Any) -> Iterable[Any]:
        if isinstance(value, set | frozenset):  # its own order differs between processes
            return sorted(map(self._visit, value))
        contents = contents_of(value, self._package)
        self.places += contents.places
        return contents.values


def fingerprint(function: Any) -> str | None:
    """None if it refers to something that cannot be compared."""
    walk = _Walk(function)
    return walk.digest.hex()[:16] if walk.is_complete else None


def places_of(function: Any) -> list[Place]:
    """Wherever its code could remember something."""
    return _Walk(function).places
