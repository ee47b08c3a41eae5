"""The commands, as functions."""

import json
import os
import shutil
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from . import _native
from ._classes import Application, Protocol, Script
from ._errors import Error, ExpectationError, InputError, RunError
from ._program import declare
from ._results import Result, SweepResult, warn_of
from ._scripts import Definition, Loader
from ._toml import dotted, literal

Location = str | os.PathLike[str]
Opened = TypeVar("Opened", Result, SweepResult)

# Ctrl-C and the progress belong to the whole process.
ONE_AT_A_TIME = threading.Lock()
BAD_INPUT, UNMET = 2, 3


def run(
    input: Location,
    *,
    out: Location | None = None,
    protocols: Iterable[Location | type[Protocol]] | Location | type[Protocol] | None = None,
    applications: Iterable[Location | type[Application]] | Location | type[Application] | None = None,
    seed: int | None = None,
    duration: float | None = None,
    density: float | None = None,
    vehicles: int | None = None,
    set: Mapping[str, Any] | None = None,
    sumo: Location | None = None,
    gui: bool = False,
    force: bool = False,
    progress: bool = True,
) -> Result:
    """Runs a scenario, a map, a SUMO configuration or a trace, as `roadcast run` does.

    Args:
        input: The file.
        out: The folder for the results. Without one, they last as long as the `Result` does.
        protocols: Names, Python files or subclasses of `Protocol`, to compare on the same traffic.
        applications: Python files or subclasses of `Application`, to run on every node.
        seed: The seed of all randomness.
        duration: Simulated seconds.
        density: Vehicles per km².
        vehicles: The number of vehicles, in place of a density.
        set: Any keys of a scenario, as in `{"radio.power_dbm": 20}`.
        sumo: The `sumo` program or its home folder.
        gui: Show the traffic in sumo-gui.
        force: Replace earlier results in `out`.
        progress: Show a progress bar.

    Raises:
        InputError: A file or an argument cannot be used.
        RunError: The run failed. For a protocol's exception, the message has the traceback.
        ExpectationError: An `[[expect]]` is not met.
    """
    definitions: list[Definition] = []

    def name(item: Location | type[Script]) -> Location:
        if isinstance(item, str | os.PathLike):
            return item
        definitions.append(Definition(item))
        return definitions[-1].name

    lists = {"protocols": protocols, "applications": applications}
    named = {key: [name(item) for item in listed(items)] for key, items in lists.items() if items is not None}
    words = flags(seed=seed, duration=duration, density=density, vehicles=vehicles)
    words += flags(sumo=sumo, gui=gui, force=force) + assignments(named) + assignments(set)
    folder = tempfile.mkdtemp(prefix="roadcast-") if out is None else out
    try:
        ending = call(["run", *flags(out=folder), *words, operand(input)], definitions, progress)
        result = Result(folder) if ending.has_results else None
    except BaseException:
        if out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    if out is None:
        # The exception keeps `ending`, and with it a failed run's log.
        weakref.finalize(result or ending.error, shutil.rmtree, folder, ignore_errors=True)
    return conclude(ending, result)


def sweep(
    study: Location,
    *,
    out: Location,
    protocols: Iterable[Location] | Location | None = None,
    seeds: int | None = None,
    set: Mapping[str, Any] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    target: float | None = None,
    jobs: int | None = None,
    sumo: Location | None = None,
    force: bool = False,
    progress: bool = True,
) -> SweepResult:
    """Runs a study, or what is missing of it, as `roadcast sweep` does.

    Args:
        study: The study's file; or, with `vary`, anything that `run` takes.
        out: The folder for the results.
        protocols: Names or Python files, in place of the scenario's.
        seeds: The number of seeds, in place of the study's.
        set: Keys of the scenario, for every run.
        vary: For each key, its values, as in `{"mobility.density": [50, 100]}`.
        target: Say from which value of each varied key this share of the packets is on time.
        jobs: How many cores to use. The default is all.
        sumo: The `sumo` program or its home folder.
        force: Redo the runs whose scenario, input files or program have changed.
        progress: Show a progress bar.

    Raises:
        InputError: A file or an argument cannot be used, or the runs in `out` are out of date.
        RunError: Some runs failed. `load(out, partial=True)` opens the others.
        ExpectationError: An `[[expect]]` or the target is not met.
    """
    options = flags(out=out, seeds=seeds, target=target, jobs=jobs, sumo=sumo, force=force)
    ending = call(["sweep", *options, *study_words(study, protocols, set, vary)], [], progress)
    return conclude(ending, SweepResult(out) if ending.has_results else None)


def submit(
    study: Location,
    *,
    out: Location,
    protocols: Iterable[Location] | Location | None = None,
    seeds: int | None = None,
    set: Mapping[str, Any] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    target: float | None = None,
    jobs: int | None = None,
    force: bool = False,
    sbatch: Sequence[str] = (),
) -> int | None:
    """Hands a sweep to Slurm, with the arguments of `sweep` and the options `sbatch`.

    Gives the id of the job that ends last, or `None` if nothing was left to do. After that job,
    `load(out)` opens the results.
    """
    options = flags(out=out, seeds=seeds, target=target, jobs=jobs, force=force, slurm=True, json=True)
    printed = command("sweep", *options, *study_words(study, protocols, set, vary), "--", *sbatch)
    job = json.loads(printed).get("merge_job")
    return None if job is None else int(job)


def command(*words: Location | float, progress: bool = False) -> str:
    """Runs any command, as in `command("export", "results")`, and gives what it would print.

    Its warnings go to standard error.
    """
    ending = call([str(word) for word in words], [], progress)
    sys.stderr.writelines(f"{line}\n" for line in ending.told if line.startswith("warning"))
    if ending.error:
        raise ending.error
    return ending.printed


class Ending(NamedTuple):
    error: Error | None
    printed: str
    told: list[str]

    @property
    def has_results(self) -> bool:
        return self.error is None or isinstance(self.error, ExpectationError)


def call(words: list[str], definitions: list[Definition], progress: bool) -> Ending:
    if _native.is_in_script():
        raise RunError('a protocol\'s file cannot start a run; put that under `if __name__ == "__main__":`')
    declare()
    with ONE_AT_A_TIME, progress_bar(progress) as show:
        code, message, printed, told = _native.call(["roadcast", *words], Loader(), definitions, show)
    kind = {0: None, BAD_INPUT: InputError, UNMET: ExpectationError}.get(code, RunError)
    causes = [line for line in told if line.startswith("failed: ")]
    return Ending(kind("\n".join([message, *causes])) if kind else None, printed, told)


def conclude(ending: Ending, result: Opened | None) -> Opened:
    if result:
        warn_of(result, stacklevel=3)
    if isinstance(ending.error, ExpectationError):
        ending.error.result = result
    if ending.error:
        raise ending.error
    assert result
    return result


@contextmanager
def progress_bar(is_shown: bool) -> Iterator[Callable[[str, float | None], None]]:
    if not is_shown:
        yield lambda what, share: None
        return
    from tqdm import tqdm

    # In a notebook, standard error is no terminal, but shows a bar all the same.
    is_hidden = False if "ipykernel" in sys.modules else None
    layout = "{l_bar}{bar}| {elapsed}, {remaining} left"
    with tqdm(total=1000, bar_format=layout, leave=False, disable=is_hidden, miniters=0) as bar:

        def show(what: str, share: float | None) -> None:
            bar.set_description_str(what, refresh=False)
            ticks = min(round((share or 0) * 1000), 1000)
            if ticks < bar.n:
                bar.reset()  # A new stage has its own pace.
            bar.update(ticks - bar.n)

        yield show


def listed(items: Any) -> list[Any]:
    if isinstance(items, str):
        return [item.strip() for item in items.split(",")]
    return list(items) if isinstance(items, Iterable) else [items]


def operand(path: Location) -> str:
    text = os.fspath(path)
    return os.path.join(os.curdir, text) if text.startswith("-") else text


def flags(**values: Location | float | None) -> list[str]:
    given = {name: value for name, value in values.items() if value is not None and value is not False}
    return [f"--{name}" if value is True else f"--{name}={value}" for name, value in given.items()]


def assignments(settings: Mapping[str, Any] | None) -> list[str]:
    return [f"--set={key}={literal(key, value)}" for key, value in dotted(settings or {})]


def study_words(
    study: Location,
    protocols: Iterable[Location] | Location | None,
    settings: Mapping[str, Any] | None,
    vary: Mapping[str, Iterable[Any]] | None,
) -> list[str]:
    words = assignments(settings)
    if protocols is not None:
        items = listed(protocols)
        if any(isinstance(item, type) for item in items):
            raise InputError(
                "a sweep takes a protocol's file and not its class, so that it can tell when the code has "
                "changed; in a notebook, begin the class's cell with `%%writefile mine.py`"
            )
        words += assignments({"protocols": items})
    for key, values in dotted(vary or {}):
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"`{key}` must be varied over a list of values, but has {values!r}")
        words.append(f"--vary={key}={','.join(literal(key, value) for value in values)}")
    return [*words, operand(study)]
