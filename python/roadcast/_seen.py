"""Duplicate detection, for keys of any type."""

from collections import OrderedDict
from collections.abc import Hashable
from typing import Any


class SeenCache:
    """Remembers keys, such as packet ids, for `lifetime` seconds, each with a value."""

    def __init__(self, lifetime: float) -> None:
        self._lifetime_ns = round(lifetime * 1e9)
        self._entries: OrderedDict[Hashable, tuple[int, Any]] = OrderedDict()

    def insert(self, key: Hashable, value: object, now: float) -> bool:
        """Notes `key` and returns true, unless it is already there; then nothing changes."""
        self._drop_expired(now)
        if key in self._entries:
            return False
        self._entries[key] = (round(now * 1e9) + self._lifetime_ns, value)
        return True

    def get_mut(self, key: Hashable, now: float) -> Any:
        """The value of a key that is still remembered, or else `None`."""
        self._drop_expired(now)
        return self._entries.get(key, (0, None))[1]

    def _drop_expired(self, now: float) -> None:
        now_ns = round(now * 1e9)
        while self._entries and next(iter(self._entries.values()))[0] <= now_ns:
            self._entries.popitem(last=False)
