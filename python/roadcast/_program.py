"""Tells the compiled part how it is installed."""

import sys
from importlib.util import find_spec
from pathlib import Path

from . import _native


def declare() -> None:
    package = Path(__file__).parent
    # Importing SUMO's package would set SUMO_HOME.
    sumo = find_spec("sumo")
    _native.declare(
        # With `-m`, a user's file in the working directory could take a module's place.
        command=[sys.executable, str(package / "__main__.py")],
        files=[Path(_native.__file__), *sorted(package.glob("*.py"))],
        sumo=Path(sumo.origin).parent if sumo and sumo.origin else None,
    )
