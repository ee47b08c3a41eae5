"""Exceptions, with the messages of the command line."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._results import Result, SweepResult


class Error(Exception):
    """The base of roadcast's exceptions."""

    __module__ = "roadcast"


class InputError(Error, ValueError):
    """A file or an argument cannot be used. The message names the place and the cause."""

    __module__ = "roadcast"


class RunError(Error, RuntimeError):
    """A run failed, as when SUMO or a protocol does."""

    __module__ = "roadcast"


class ExpectationError(Error):
    """The results are whole, but an `[[expect]]` or a target is not met. They are in `result`."""

    __module__ = "roadcast"
    result: Result | SweepResult | None = None


class SettingError(InputError):
    """For `Settings.check` to raise. `problem` continues the sentence "`key` …"."""

    __module__ = "roadcast"

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem

    def __str__(self) -> str:
        return f"`{self.key}` {self.problem}"

    @classmethod
    def check_range(cls, key: str, value: float, low: float, high: float) -> None:
        """Refuses a value outside `low` to `high`, and NaN."""
        if not low <= value <= high:
            raise cls(key, f"must be between {low} and {high}, but is {value}")


class ResultWarning(UserWarning):
    """A reason to distrust a result."""

    __module__ = "roadcast"
