"""Presents users' classes to the compiled part."""

import difflib
import inspect
import traceback
from pathlib import Path
from typing import Any

from . import _settings
from ._classes import Application, Protocol, Script
from ._errors import Error, InputError, RunError
from ._fairness import Watch
from ._source import Source


class Loader:
    """Gives the definitions in a file. One command reads each file once."""

    def __init__(self) -> None:
        self.loaded: dict[Path, list[Definition]] = {}

    def __call__(self, path: Path) -> list["Definition"]:
        if path not in self.loaded:
            source = Source(path)
            module, neighbours = source.execute()
            imported = sorted(Path(other.__file__) for other in neighbours if other.__file__)
            classes = classes_in(vars(module))
            self.loaded[path] = [Definition(kind, (source, key), imported) for key, kind in classes.items()]
        return self.loaded[path]


def classes_in(module: dict[str, Any]) -> dict[str, type[Script]]:
    """Those that the module defines, but for private ones and for bases that have no NAME."""
    own = {
        key: kind
        for key, kind in module.items()
        if isinstance(kind, type) and issubclass(kind, Script) and kind.__module__ == module["__name__"]
        if key == kind.__name__ and not key.startswith("_")
    }
    bases = {base for kind in own.values() for base in kind.__mro__[1:]}
    return {key: kind for key, kind in own.items() if kind not in bases or "NAME" in vars(kind)}


class Definition:
    """A protocol or an application, with the file that it comes from, if any."""

    def __init__(
        self, kind: type[Script], origin: tuple[Source, str] | None = None, imported: list[Path] | None = None
    ) -> None:
        check_class(kind)
        self.kind, self.origin, self.imported = kind, origin, imported or []
        self.name = str(vars(kind).get("NAME", kind.__name__.lower()))
        self.is_protocol = issubclass(kind, Protocol)
        self.about = str(getattr(kind, "ABOUT", ""))
        self.needs_roads = getattr(kind, "NEEDS_ROADS", False)
        self.needs_wifi_timing = getattr(kind, "NEEDS_WIFI_TIMING", False)
        self.keys = list(_settings.key_types(kind.Settings))
        self.stamps = {path: stamp(path) for path in self.imported}

    def check(self, table: dict[str, Any]) -> tuple[dict[str, Any], list[Path], bool]:
        """The whole table, the files that results depend on, and whether it steers."""
        settings = _settings.read(self.kind.Settings, table)
        settings.check()
        read = _settings.paths_in(settings)
        for path in read:
            self.stamps.setdefault(path, stamp(path))
        code = [self.origin[0].path, *self.imported] if self.origin else []
        steers = issubclass(self.kind, Application) and bool(self.kind.steers(settings))
        return _settings.to_table(settings), code + [path for path in read if path.is_file()], steers

    def check_access_delay(self, table: dict[str, Any], delay: float) -> None:
        _settings.read(self.kind.Settings, table).check_access_delay(delay)

    def begin(self, table: dict[str, Any]) -> "Session":
        kind = self.kind
        if self.origin:
            source, key = self.origin
            kind = getattr(source.execute()[0], key)
        settings = _settings.read(kind.Settings, table)
        for path in self.imported + _settings.paths_in(settings):
            if stamp(path) != self.stamps[path]:
                raise RunError(f"{path} has changed since the command began, but all its runs need the same")
        return Session(self.name, kind, settings)


class Session:
    """A class in one simulation."""

    def __init__(self, name: str, kind: type[Script], settings: _settings.Settings) -> None:
        kind.before_run(settings)
        self.name, self.kind, self.settings = name, kind, settings
        self.overhears = overrides(kind, "on_overhear")
        self.wants_transmit_results = overrides(kind, "on_transmit_result")
        self.keeps_nodes = overrides(kind, "after_run")
        self.nodes: list[Script] = []
        self.watch = Watch(kind)

    def new_node(self) -> Script:
        node = self.kind()
        if self.keeps_nodes:
            self.nodes.append(node)
        return node

    def finish(self) -> list[str]:
        """Gives the warnings."""
        warnings = sorted(f"{self.name} {warning}" for warning in self.watch.warnings())
        self.kind.after_run(self.settings, self.nodes)
        return warnings


def stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_mtime_ns, path.stat().st_size) if path.is_file() else None


def overrides(kind: type[Script], method: str) -> bool:
    return any(method in vars(base) for base in kind.__mro__ if base not in (Protocol, Application, Script))


def check_class(kind: object) -> None:
    if not (isinstance(kind, type) and issubclass(kind, Protocol | Application)):
        raise InputError(f"{kind!r} is no subclass of roadcast.Protocol or roadcast.Application")
    base = Protocol if issubclass(kind, Protocol) else Application
    called = [name for name in dir(base) if name.startswith(("on_", "start", "steers", "before_", "after_"))]
    for name in set(dir(kind)) - set(dir(base)):
        for meant in difflib.get_close_matches(name, called, n=1, cutoff=0.85):
            if not overrides(kind, meant):
                raise InputError(f"{kind.__name__}.{name} would never be called; did you mean `{meant}`?")
    for name in called:
        method = getattr(kind, name)
        if inspect.iscoroutinefunction(method) or inspect.isgeneratorfunction(method):
            raise InputError(f"{kind.__name__}.{name} cannot use `async` or `yield`; to wait, set a timer")
    if kind.__abstractmethods__:
        raise InputError(f"{kind.__name__} lacks {' and '.join(sorted(kind.__abstractmethods__))}")
    if not (isinstance(kind.Settings, type) and issubclass(kind.Settings, _settings.Settings)):
        raise InputError(f"{kind.__name__}.Settings must be a subclass of roadcast.Settings")


def explain(error: BaseException) -> str:
    """The traceback, without this package's frames."""
    report = traceback.TracebackException.from_exception(error)
    package = Path(__file__).parent
    report.stack[:] = [frame for frame in report.stack if Path(frame.filename).parent != package]
    if isinstance(error, Error) and not report.stack:
        return str(error)
    return "".join(report.format()).rstrip()
