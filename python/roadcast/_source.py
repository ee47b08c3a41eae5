"""Runs a user's file as a module, afresh each time, so that no run sees what another left in it."""

import linecache
import sys
import threading
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType

from ._errors import InputError

LARGEST_BYTES = 16 << 20
# `sys.path` and `sys.modules` are the whole process's.
IMPORTING = threading.RLock()


class Source:
    """A file as it was when it was first read."""

    def __init__(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                content = file.read(LARGEST_BYTES + 1)
        except OSError as error:
            raise InputError(error.strerror) from None
        if len(content) > LARGEST_BYTES:
            raise InputError(f"it is larger than {LARGEST_BYTES >> 20} MiB")
        self.path = path
        self.code = compile(content, str(path), "exec", dont_inherit=True)
        # Tracebacks then show the lines that ran, whatever is in the file by now.
        lines = decode_source(content).splitlines(keepends=True)
        linecache.cache[str(path)] = (len(content), None, lines, str(path))

    def execute(self) -> tuple[ModuleType, list[ModuleType]]:
        """Gives the module, and those that it imported from its own folder."""
        module = ModuleType(f"roadcast_script_{self.path.stem.replace('.', '_')}")
        module.__file__ = str(self.path)
        folder = self.path.parent
        with IMPORTING:
            hidden = take_modules_in(folder)
            sys.modules[module.__name__] = module
            sys.path.insert(0, str(folder))
            # Cached bytecode would miss an edit within the same second.
            wrote_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
            try:
                exec(self.code, vars(module))
            finally:
                sys.dont_write_bytecode = wrote_none
                sys.path.remove(str(folder))
                sys.path_importer_cache.pop(str(folder), None)
                neighbours = take_modules_in(folder)
                sys.modules.update(hidden)
        return module, list(neighbours.values())


def take_modules_in(folder: Path) -> dict[str, ModuleType]:
    """Removes from `sys.modules` those that were found in `folder`."""
    prefix = str(folder)

    def is_there(name: str, module: object) -> bool:
        top = name.partition(".")[0]
        spec = vars(module).get("__spec__") if type(module) is ModuleType else None
        if spec is None or top in ("roadcast", "__main__"):
            return False
        # A folder without `__init__.py` has no origin.
        place = spec.origin or next(iter(getattr(spec.submodule_search_locations, "_path", ())), "")
        if not place.startswith(prefix):
            return False
        return Path(place) == folder / f"{top}.py" or Path(place).is_relative_to(folder / top)

    names = [name for name, module in list(sys.modules.items()) if is_there(name, module)]
    return {name: sys.modules.pop(name) for name in names}
