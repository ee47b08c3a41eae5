"""`run` and `load`, and the tables that they give."""

import gc
import html
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import CHAIN, REPOSITORY, shell

import roadcast


def test_a_run_gives_the_files_of_the_command_line() -> None:
    result = roadcast.run("chain.toml", protocols=["gpsr", "aodv"], seed=3, set={"deadline": 0.1})
    shell("run", "chain.toml", "--protocol=gpsr,aodv", "--seed=3", "--set=deadline=0.1", "--out=out")
    for name in ["summary.csv", "aodv/packets.csv", "gpsr/hops.csv", "scenario.toml"]:
        assert (result.folder / name).read_bytes() == Path("out", name).read_bytes()
    assert list(result.summary.protocol) == ["gpsr", "aodv"]
    assert list(result.packets("aodv").hops) == [2, 2, 2]


@pytest.mark.filterwarnings("ignore::roadcast.ResultWarning")
def test_types_do_not_depend_on_what_happened() -> None:
    tables = [
        [result.summary, result.packets(), result.hops()]
        for keys in [{}, {"radio.range": 10}, {"flow": []}]
        for result in [roadcast.run("chain.toml", protocols="aodv", set=keys)]
    ]
    types = [[table.dtypes.astype(str).to_dict() for table in run] for run in tables]
    assert types[0] == types[1] == types[2]
    summary, packets, hops = types[0]
    assert [summary[key] for key in ["sent", "delivery_ratio", "trips"]] == ["Int64", "float64", "Int64"]
    assert [packets[key] for key in ["reachable", "outcome", "hops"]] == ["bool", "category", "Int64"]
    assert [hops[key] for key in ["to", "attempt", "x"]] == ["string", "int64", "float64"]


@pytest.mark.parametrize("name", ["007", "NA", "=1+1", "'s-Hertogenbosch", 'Töölö, "east"', "1e3"])
def test_a_name_stays_the_text_that_it_was(name: str) -> None:
    result = roadcast.run("chain.toml", protocols="aodv", set={"node.0.id": name, "flow.from": name})
    assert set(result.packets().source) == {name}


def test_values_may_be_nested_or_from_numpy() -> None:
    keys = {"radio": {"range": np.float32(450)}, "flow": [{"from": "a", "to": "c", "rate": np.int64(2)}]}
    result = roadcast.run("chain.toml", protocols="direct", set=keys)
    assert (result.manifest["radio_model"], result.summary.delivered[0]) == ("disk", 10)
    with pytest.raises(roadcast.InputError, match="`deadline` cannot be None"):
        roadcast.run("chain.toml", set={"deadline": None})


def test_bad_input_raises_the_message_of_the_command_line() -> None:
    Path("typo.toml").write_text(CHAIN + "dedline = 1")
    with pytest.raises(roadcast.InputError, match="did you mean `deadline`") as caught:
        roadcast.run("typo.toml")
    assert shell("run", "typo.toml", "--out=out", code=2) == f"error: {caught.value}\n"
    with pytest.raises(ValueError, match="cannot be used with"):
        roadcast.run("chain.toml", density=1, vehicles=1)


def test_any_command_gives_what_it_would_print() -> None:
    assert roadcast.command("--version") == f"roadcast {roadcast.__version__}\n"
    assert roadcast.command("protocols") == shell("protocols")


def test_warnings_and_unmet_expectations_reach_python() -> None:
    with pytest.warns(roadcast.ResultWarning, match="has no effect") as caught:
        roadcast.run("chain.toml", protocols="aodv", set={"gpsr.beacon_interval": 2})
    assert caught[0].filename == __file__
    with pytest.raises(roadcast.ExpectationError) as unmet:
        roadcast.run("chain.toml", set={"expect": [{"metric": "sent", "at_least": 4}]})
    assert len(unmet.value.result.packets()) == 3


def test_results_without_a_folder_last_as_long_as_their_object() -> None:
    result = roadcast.run("chain.toml")
    folder = result.folder
    result.save("kept")
    del result
    gc.collect()
    assert not folder.exists()
    assert len(roadcast.load("kept").packets()) == 3


def test_a_result_never_gives_the_tables_of_a_later_run() -> None:
    first = roadcast.run("chain.toml", out="out")
    with pytest.raises(roadcast.InputError, match="--force"):
        roadcast.run("chain.toml", out="out")
    manifest = (first.folder / "run.json").read_bytes()
    roadcast.run("chain.toml", out="out", seed=2, force=True)
    # Two runs that took equally long have the same manifest.
    (first.folder / "run.json").write_bytes(manifest)
    with pytest.raises(roadcast.InputError, match="replaced"):
        first.packets()


def test_a_notebook_gets_the_report() -> None:
    result = roadcast.run("chain.toml")
    page = result._repr_html_().partition('srcdoc="')[2].partition('"')[0]
    assert html.unescape(page) == result.report.read_text(encoding="utf-8")
    assert "<td>gpsr</td>" in roadcast.run("chain.toml", set={"output.report": False})._repr_html_()


def test_what_the_first_release_stored_opens_unchanged() -> None:
    stored = Path(shutil.copytree(REPOSITORY / "tests/format-1", "stored"))
    before = {path: path.stat().st_mtime_ns for path in stored.rglob("*")}
    with pytest.warns(roadcast.ResultWarning, match="drove on"):
        run, sweep = roadcast.load(stored / "run"), roadcast.load(stored / "sweep")
    for path in (stored / "run").glob("*/*.csv"):
        assert run.table(path.stem, path.parent.name).shape == pd.read_csv(path).shape
    assert run.packets("3mrp").delay_ms[0] == 0.84
    assert list(sweep.summary.delivered) == list(sweep.runs.groupby("protocol").delivered.mean()) == [2.5, 1]
    assert (sweep.differences["radio.range"][0], sweep.differences.baseline[0]) == (200, "gpsr")
    assert before == {path: path.stat().st_mtime_ns for path in stored.rglob("*")}


@pytest.mark.parametrize(
    ("change", "cause"), [({"status": "running"}, "not complete"), ({"format_version": 2}, "has format 2")]
)
def test_load_refuses_what_it_cannot_trust(change: dict, cause: str) -> None:
    with pytest.raises(roadcast.InputError, match="holds no results"):
        roadcast.load("out")
    manifest = roadcast.run("chain.toml", out="out").manifest
    Path("out/run.json").write_text(json.dumps(manifest | change))
    with pytest.raises(roadcast.InputError, match=cause):
        roadcast.load("out")
