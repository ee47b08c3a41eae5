"""A class's table in a scenario."""

import types
import typing
from pathlib import Path
from typing import Any

from ._errors import InputError, SettingError

IN_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", Path: "a path"}


class Settings:
    """The table of a protocol or an application in a scenario: a class attribute for each key.

        class Settings(roadcast.Settings):
            beacon_interval: float = 1.0

    A key is a `bool`, `int`, `float`, `str` or `pathlib.Path`, a list of one of them, which arrives
    as a tuple, or any of these `| None`. A `Path` is relative to the working directory, and its file
    counts as a sweep's input. All nodes share the settings, so they cannot be changed.
    """

    def check(self) -> None:
        """Raises `SettingError` for values that cannot work."""

    def check_access_delay(self, delay: float) -> None:
        """Raises `SettingError` for timers too short for a sidelink on which a frame may wait `delay`."""

    def __setattr__(self, key: str, value: object) -> None:
        raise AttributeError(f"`{key}` cannot be changed, since all nodes share the settings")

    def __repr__(self) -> str:
        return f"Settings({', '.join(f'{key}={value!r}' for key, value in vars(self).items())})"


def key_types(kind: type[Settings]) -> dict[str, Any]:
    """By key, its annotation, or else the type of its default."""
    found: dict[str, Any] = {}
    for base in reversed(kind.__mro__):
        for key, default in vars(base).items():
            if not key.startswith("_") and not hasattr(default, "__get__"):
                found.setdefault(key, type_of(default))
    hints = typing.get_type_hints(kind)
    found |= {key: hint for key, hint in hints.items() if not key.startswith("_")}
    for key, hint in found.items():
        if key != key.lower():
            raise InputError(f"the setting `{key}` needs a name in small letters")
        if not hasattr(kind, key):
            raise InputError(f"the setting `{key}` needs a default")
        if parts_of(hint)[0] not in IN_WORDS:
            raise InputError(f"the setting `{key}` must be a bool, int, float, str, Path or a list of one")
    return found


def type_of(default: object) -> object:
    if isinstance(default, list | tuple) and default:
        return types.GenericAlias(list, type_of(default[0]))
    return Path if isinstance(default, Path) else type(default)


def parts_of(hint: object) -> tuple[Any, bool]:
    """The type of the value or of its items, and whether it is a list."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType) and len(arguments) == 2 and type(None) in arguments:
        return parts_of(next(argument for argument in arguments if argument is not type(None)))
    if origin in (list, tuple) and arguments:
        return arguments[0], True
    return hint, False


def read(kind: type[Settings], table: dict[str, Any]) -> Settings:
    settings = object.__new__(kind)
    for key, hint in key_types(kind).items():
        value = table.get(key, getattr(kind, key))
        vars(settings)[key] = None if value is None else convert(key, value, *parts_of(hint))
    return settings


def convert(key: str, value: object, wanted: type, is_list: bool) -> object:
    if is_list:
        if not isinstance(value, list | tuple):
            raise SettingError(key, f"must be a list, but is {value!r}")
        return tuple(convert(key, item, wanted, False) for item in value)
    others: dict[type, type] = {float: int, Path: str}
    fits = isinstance(value, (wanted, others.get(wanted, wanted)))
    if not fits or isinstance(value, bool) != (wanted is bool):
        raise SettingError(key, f"must be {IN_WORDS[wanted]}, but is {value!r}")
    return wanted(value)


def to_table(settings: Settings) -> dict[str, Any]:
    def plain(value: object) -> object:
        if isinstance(value, tuple):
            return [plain(item) for item in value]
        return str(value) if isinstance(value, Path) else value

    return {key: plain(value) for key, value in vars(settings).items() if value is not None}


def paths_in(settings: Settings) -> list[Path]:
    lists = (value if isinstance(value, tuple) else (value,) for value in vars(settings).values())
    return [item.absolute() for items in lists for item in items if isinstance(item, Path)]
