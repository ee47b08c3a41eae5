"""Sweeps of protocols in Python."""

import sys
from pathlib import Path

import pytest
from support import EXAMPLES, RELAY, REPOSITORY, shell

import roadcast

STUDY = """
scenario = "chain.toml"
seeds = 2
set.protocols = ["aodv", "relay.py"]
vary."relay.delay" = [0.1, 0.2]
"""
# Leaves a file for each process that simulates, and fails if an earlier run shows through.
NOTING = """
    @classmethod
    def before_run(cls, settings):
        import os
        assert not hasattr(cls, "has_run")
        cls.has_run = True
        with open(f"process-{os.getpid()}", "a") as file:
            file.write("x")
"""


@pytest.fixture(autouse=True)
def study(workspace: None) -> None:
    Path("study.toml").write_text(STUDY)
    Path("relay.py").write_text(RELAY + NOTING)


def take_runs_by_process() -> list[int]:
    files = list(Path().glob("process-*"))
    counts = [len(file.read_text()) for file in files]
    for file in files:
        file.unlink()
    return counts


def test_several_jobs_are_processes_and_give_the_bytes_of_one() -> None:
    result = roadcast.sweep("study.toml", out="one", jobs=1)
    assert take_runs_by_process() == [4]
    roadcast.sweep("study.toml", out="two", jobs=2)
    assert take_runs_by_process() == [2, 2]
    assert Path("one/results.csv").read_bytes() == Path("two/results.csv").read_bytes()
    own = result.summary.query("protocol == 'relay'")
    assert list(own.delay_mean_ms) == pytest.approx(list(2000 * own["relay.delay"] + 2), abs=1)


def test_shards_with_several_jobs_do_each_run_once() -> None:
    for shard in ["0/2", "1/2"]:
        shell("sweep", "study.toml", "--out=out", "--jobs=2", "--shard", shard)
    assert take_runs_by_process() == [1] * 4
    roadcast.command("report", "out")
    assert len(roadcast.load("out").runs) == 8


def test_the_command_line_resumes_what_python_began() -> None:
    roadcast.sweep("study.toml", out="out", seeds=1, jobs=1)
    take_runs_by_process()
    shell("sweep", "study.toml", "--out=out", "--jobs=2")
    assert sum(take_runs_by_process()) == 2


@pytest.mark.parametrize("changed", ["relay.py", "extra.py", "extra.txt"])
def test_a_changed_file_is_changed_input(changed: str) -> None:
    text = RELAY.replace("= 0", "= 0\n        table = Path('extra.txt')").replace(
        "settings().delay",
        "settings().delay + 0.0 + extra.DELAY + float(context.settings().table.read_text())",
    )
    Path("relay.py").write_text("import extra\nfrom pathlib import Path" + text)
    Path("extra.py").write_text("DELAY = 0.0")
    Path("extra.txt").write_text("0.0")
    before = roadcast.sweep("study.toml", out="out", jobs=1).summary.delay_mean_ms[1]
    Path(changed).write_text(Path(changed).read_text().replace("0.0", "0.1"))
    with pytest.raises(roadcast.InputError, match="an input file has changed"):
        roadcast.sweep("study.toml", out="out", jobs=1)
    after = roadcast.sweep("study.toml", out="out", jobs=1, force=True).summary.delay_mean_ms[1]
    assert after - before == pytest.approx(200, abs=1)
    assert "extra" not in sys.modules


def test_files_can_be_varied_and_the_table_of_one_does_not_trouble_the_others() -> None:
    vary = {"protocols": ["aodv", Path("relay.py")]}
    with pytest.warns(roadcast.ResultWarning, match="`relay.delay` has no effect"):
        result = roadcast.sweep("chain.toml", out="out", vary=vary, seeds=1, set={"relay.delay": 0.1})
    assert list(result.summary.protocol) == ["aodv", "relay"]


def test_an_exception_costs_its_runs_alone() -> None:
    Path("relay.py").write_text(RELAY + "        assert context.settings().delay < 0.2, 'too slow'")
    with pytest.raises(roadcast.RunError, match='(?s)relay.delay=0.2, seed 1.*node "a".*too slow'):
        roadcast.sweep("study.toml", out="out", jobs=2)
    with pytest.raises(roadcast.InputError, match="not complete"):
        roadcast.load("out")
    assert set(roadcast.load("out", partial=True).runs["relay.delay"]) == {0.1}


def test_a_job_that_dies_fails_the_sweep() -> None:
    Path("relay.py").write_text(RELAY + "        import os; os._exit(0)")
    assert "a job of the sweep died" in shell("sweep", "study.toml", "--out=out", "--jobs=2", code=1)


def test_a_sweep_refuses_runs_that_would_learn_from_each_other() -> None:
    protocol, vary = EXAMPLES / "q_learning.py", {"deadline": [1, 2]}
    with pytest.raises(roadcast.RunError, match="q-learning.json has changed since"):
        roadcast.sweep("chain.toml", out="out", protocols=protocol, vary=vary, seeds=1, jobs=1)


def test_a_sweep_asks_for_the_file_of_a_class() -> None:
    with pytest.raises(roadcast.InputError, match="writefile"):
        roadcast.sweep("study.toml", out="out", protocols=[roadcast.Protocol])


@pytest.mark.slurm
def test_slurm_gives_the_same_bytes() -> None:
    script = "import roadcast; roadcast.submit('study.toml', out='far', sbatch=['--wait', '--export=NONE'])"
    shell(sys.executable, "-c", script, program=REPOSITORY / "scripts/with-slurm")
    assert take_runs_by_process() == [1] * 4
    shell("sweep", "study.toml", "--out=near")
    assert Path("far/results.csv").read_bytes() == Path("near/results.csv").read_bytes()
