"""Notices the slips by which Python code gives results that are too good, or that do not repeat."""

import inspect
import random
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType

from ._classes import Script
from ._native import NeighbourTable
from ._seen import SeenCache


class Watch:
    """Compares what all nodes share at the start of a run and at its end."""

    def __init__(self, kind: type[Script]) -> None:
        self.kind = kind
        self.shared = fingerprints(kind)
        self.generators = generator_states()

    def warnings(self) -> Iterator[str]:
        for name, fingerprint in fingerprints(self.kind).items():
            if fingerprint is None or fingerprint != self.shared.get(name):
                yield (
                    f"shares `{name}` among all nodes and changes it, so they may know what they never "
                    "heard; keep it on `self`, from `start` on, and gather figures in `after_run`"
                )
        states = generator_states()
        for name in (name for name, state in self.generators.items() if states.get(name) != state):
            yield f"ran while `{name}` was used, so the run may not repeat; use `context.random()`"


def generator_states() -> dict[str, object]:
    states: dict[str, object] = {"random": random.getstate()}
    if numpy_random := sys.modules.get("numpy.random"):
        _, key, *rest = numpy_random.get_state()
        states["numpy.random"] = (key.tobytes(), rest)
    return states


def fingerprints(kind: type[Script]) -> dict[str, int | None]:
    """`None` for what is of no use unless it changes."""

    def fingerprint(value: object) -> int | None:
        if isinstance(value, NeighbourTable | SeenCache):
            return None
        if type(value).__name__ == "ndarray" and hasattr(value, "tobytes"):
            return hash(value.tobytes())
        return hash((repr(value), repr(getattr(value, "__dict__", None))))

    return {name: fingerprint(value) for name, value in shared_values(kind)}


def shared_values(kind: type[Script]) -> Iterator[tuple[str, object]]:
    """The class's attributes, and the global variables that its methods and their functions use."""
    bases = [base for base in kind.__mro__ if base.__module__.partition(".")[0] not in ("roadcast", "abc")]
    found = [(f"{base.__name__}.{key}", value) for base in bases[:-1] for key, value in vars(base).items()]
    modules, visited = {base.__module__ for base in bases}, set()
    while found:
        name, value = found.pop()
        if name in visited or name.endswith(("__", "._abc_impl")) and not name.endswith(".__init__"):
            continue
        visited.add(name)
        value = getattr(value, "__func__", value)
        if isinstance(value, FunctionType):
            if value.__module__ in modules:
                used = names_in(value.__code__) & value.__globals__.keys()
                found += [(key, value.__globals__[key]) for key in sorted(used)]
        elif not (callable(value) or inspect.ismodule(value) or is_output(value)):
            yield name, value


def is_output(value: object) -> bool:
    return type(value).__module__.partition(".")[0] in ("logging", "_io", "pathlib")


def names_in(code: CodeType) -> set[str]:
    inner = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
