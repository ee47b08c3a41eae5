"""Writes Python's values as the command line's `KEY=VALUE`."""

import json
import numbers
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ._errors import InputError


def dotted(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A table within is set key by key, so that the scenario's other keys in it stay."""
    for key, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def literal(key: str, value: object) -> str:
    if hasattr(value, "tolist"):
        value = value.tolist()
    match value:
        case bool():
            return json.dumps(value)
        case numbers.Integral():
            return str(int(value))
        case numbers.Real():
            return repr(float(value))
        case str() | os.PathLike():
            return json.dumps(os.fspath(value), ensure_ascii=False).replace("\x7f", "\\u007f")
        case Mapping():
            pairs = (f"{literal(key, str(name))} = {literal(key, item)}" for name, item in value.items())
            return f"{{{', '.join(pairs)}}}"
        case Iterable() if not isinstance(value, bytes | set | frozenset):
            return f"[{', '.join(literal(key, item) for item in value)}]"
    raise InputError(f"`{key}` cannot be {value!r}; use a number, text, a path, a bool, a list or a dict")
