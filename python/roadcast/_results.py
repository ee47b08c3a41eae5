"""Result folders, as objects."""

from __future__ import annotations

import hashlib
import html
import json
import os
import shutil
import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _tables
from ._errors import InputError, ResultWarning

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
LARGEST_MANIFEST_BYTES = 256 << 20


class Stored:
    """What runs and sweeps have in common."""

    folder: Path
    """Where its files are."""
    manifest: dict[str, Any]
    """The content of `run.json` or `study.json`."""
    protocols: list[str]
    """The names of the protocols."""
    warnings: list[str]
    """Reasons to distrust the results."""

    def __init__(self, folder: str | os.PathLike[str], manifest: str, *telling: str) -> None:
        """`telling` names the files that tell these results from others with an equal manifest."""
        self.folder = Path(folder).absolute()
        self.manifest = read_json(self.folder / manifest)
        self._digests = {name: digest(self.folder / name) for name in (manifest, *telling)}
        self.protocols = self.manifest.get("protocols", [])
        self.warnings = self.manifest.get("warnings", [])

    @property
    def report(self) -> Path:
        """The path of `report.html`."""
        return self.folder / "report.html"

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Copies all its files to a new folder."""
        shutil.copytree(self.folder, folder)

    def _is_replaced(self) -> bool:
        return any(digest(self.folder / name) != known for name, known in self._digests.items())

    def _read(self, name: str) -> pd.DataFrame:
        if self._is_replaced():
            raise InputError(f"other results have replaced those in {self.folder}; load them anew")
        return _tables.read(self.folder / name, self.manifest.get("keys", ()))

    def _overview(self) -> pd.DataFrame:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        if not self.report.is_file() or self._is_replaced():
            return self._overview().to_html(index=False)
        page = html.escape(self.report.read_text(encoding="utf-8"))
        return (
            '<iframe title="roadcast report" sandbox="allow-scripts allow-downloads" '
            f'style="width: 100%; height: 800px; border: 0" srcdoc="{page}"></iframe>'
        )

    def __repr__(self) -> str:
        return f"<roadcast.{type(self).__name__} of {', '.join(self.protocols)} in {self.folder}>"


class Result(Stored):
    """The results of one run. In a notebook, it shows its report."""

    summary: pd.DataFrame
    """`summary.csv`: a row for each protocol."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        super().__init__(folder, "run.json", "scenario.toml", "summary.csv")
        if self.manifest.get("status") != "complete":
            cause = self.manifest.get("error") or "it is under way, or was killed"
            raise InputError(f"the run in {self.folder} is not complete: {cause}")
        self.summary = self._read("summary.csv")

    def packets(self, protocol: str | None = None) -> pd.DataFrame:
        """`packets.csv`: a row for each packet. A run of one protocol needs no name."""
        return self.table("packets", protocol)

    def hops(self, protocol: str | None = None) -> pd.DataFrame:
        """`hops.csv`: a row for each transmission of a packet."""
        return self.table("hops", protocol)

    def table(self, name: str, protocol: str | None = None) -> pd.DataFrame:
        """Any table of a protocol, such as "beacons", "decisions", "warnings" or "trips"."""
        if protocol is None and len(self.protocols) == 1:
            protocol = self.protocols[0]
        if protocol not in self.protocols:
            raise InputError(f"name one of the run's protocols: {', '.join(self.protocols)}")
        there = sorted(path.stem for path in (self.folder / str(protocol)).glob("*.csv"))
        if name not in there:
            hint = "; the key `output.traces` chooses them" if name in ("packets", "hops") else ""
            raise InputError(f"{protocol} has no table {name!r}, but: {', '.join(there) or 'none'}{hint}")
        return self._read(f"{protocol}/{name}.csv")

    def _overview(self) -> pd.DataFrame:
        return self.summary


class SweepResult(Stored):
    """The results of a sweep. In a notebook, it shows its report."""

    keys: list[str]
    """The varied keys, which are the first columns of each table."""
    failures: list[str]
    """The runs that failed or are missing."""
    summary: pd.DataFrame
    """`results.csv`: a row for each point and protocol, with means and confidence intervals."""

    def __init__(self, folder: str | os.PathLike[str], *, partial: bool = False) -> None:
        merge = f"`roadcast report {folder}` merges the runs that are done"
        if not Path(folder, "study.json").exists():
            raise InputError(f"the sweep in {folder} has no tables yet; {merge}")
        super().__init__(folder, "study.json", "runs.csv")
        self.keys, self.failures = self.manifest.get("keys", []), self.manifest.get("failures", [])
        if self.manifest.get("status") != "complete" and not partial:
            cause = self.failures[0] if self.failures else f"it is under way, or was stopped; {merge}"
            raise InputError(f"the sweep in {folder} is not complete, so it needs partial=True: {cause}")
        self.summary = self._read("results.csv")

    @cached_property
    def runs(self) -> pd.DataFrame:
        """`runs.csv`: a row for each run and protocol."""
        return self._read("runs.csv")

    @cached_property
    def differences(self) -> pd.DataFrame:
        """`differences.csv`: a row for each point and pair of protocols."""
        return self._read("differences.csv")

    @cached_property
    def beacons(self) -> pd.DataFrame:
        """`beacons.csv`: a row for each point, protocol and distance."""
        return self._read("beacons.csv")

    def _overview(self) -> pd.DataFrame:
        return self.summary


def digest(file: Path) -> bytes | None:
    return hashlib.sha256(file.read_bytes()).digest() if file.is_file() else None


def read_json(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > LARGEST_MANIFEST_BYTES:
            raise ValueError(f"it is larger than {LARGEST_MANIFEST_BYTES >> 20} MiB")
        content = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
    version = content.get("format_version") if isinstance(content, dict) else None
    if version != FORMAT_VERSION:
        raise InputError(f"{path} has format {version}, but this roadcast reads format {FORMAT_VERSION}")
    return dict(content)


def warn_of(result: Stored, stacklevel: int) -> None:
    for warning in result.warnings:
        warnings.warn(warning, ResultWarning, stacklevel=stacklevel + 1)


def load(folder: str | os.PathLike[str], *, partial: bool = False) -> Result | SweepResult:
    """Opens the folder of a run or a sweep, and changes nothing in it.

    Raises `InputError` for results that are not complete. `partial` allows a sweep with runs missing.
    """
    result: Result | SweepResult
    if Path(folder, "plan.json").exists():
        result = SweepResult(folder, partial=partial)
    elif Path(folder, "run.json").exists():
        result = Result(folder)
    else:
        raise InputError(f"{folder} holds no results: it has neither run.json nor plan.json")
    warn_of(result, stacklevel=2)
    return result
