"""The package as a whole: its SUMO, Ctrl-C, the progress bar, and its types."""

import ast
import inspect
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import HELSINKI, RELAY, REPOSITORY, ROADCAST, shell, sumos_in, wait_until

import roadcast

ENDLESS = f"""{RELAY}
    def start(self, context):
        open("stuck", "w").close()
        while True:
            pass
"""
SCRIPT = """
import os, signal, sys, time, roadcast
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    roadcast.{call}
except KeyboardInterrupt:
    print(roadcast.run("chain.toml").summary.sent[0], flush=True)
    sys.stdin.read()
"""
CITY = f"{str(HELSINKI)!r}, out='out', duration=1e5, set={{'radio.model': 'disk'}}"


def test_the_demo_needs_nothing_on_the_path() -> None:
    environment = {key: value for key, value in os.environ.items() if "SUMO" not in key} | {"PATH": ""}
    assert str(Path(sys.prefix).resolve()) in shell("setup", "--if-missing", env=environment)
    shell("demo", "--duration=10", "--set=radio.model=disk", env=environment)
    pinned = re.search('PINNED_VERSION: &str = "(.*)"', (REPOSITORY / "src/sumo/setup.rs").read_text())
    assert roadcast.load("demo-results").manifest["sumo_version"] == pinned[1]


@pytest.mark.parametrize(
    ("call", "sign"),
    [
        (f"run({CITY})", "out/gpsr"),
        (f"run({CITY}, protocols='endless.py')", "stuck"),
        (f"sweep({CITY.replace('duration=1e5', 'vary=dict(duration=[9])')}, protocols='endless.py', "
         "seeds=2, jobs=2)", "stuck"),
    ],
    ids=["run", "endless loop", "sweep"],
)  # fmt: skip
def test_ctrl_c_stops_all_and_the_next_run_works(call: str, sign: str) -> None:
    Path("endless.py").write_text(ENDLESS)
    words = [sys.executable, "-c", SCRIPT.format(call=call)]
    with psutil.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as python:
        try:
            wait_until(Path(sign).exists)
            assert sumos_in(Path.cwd())
            python.send_signal(signal.SIGINT)
            assert python.stdout.readline() == "3\n"
            assert not sumos_in(Path.cwd()) and not python.children()
        finally:
            python.kill()


def test_ctrl_c_stops_the_command_line_in_an_endless_loop() -> None:
    Path("endless.py").write_text(ENDLESS)
    with subprocess.Popen([ROADCAST, "run", "chain.toml", "--protocol=endless.py", "--out=out"]) as command:
        try:
            wait_until(Path("stuck").exists)
            command.send_signal(signal.SIGINT)
            assert command.wait(60) == 1
        finally:
            command.kill()
    assert json.loads(Path("out/run.json").read_text())["error"] == "interrupted"


def test_a_notebook_gets_a_progress_bar(
    monkeypatch: pytest.MonkeyPatch, capfd: pytest.CaptureFixture
) -> None:
    Path("slow.py").write_text(RELAY + "        import time; time.sleep(0.1)")
    roadcast.run("chain.toml", protocols="slow.py")
    assert capfd.readouterr() == ("", "")
    monkeypatch.setitem(sys.modules, "ipykernel", object())
    roadcast.run("chain.toml", protocols="slow.py")
    assert re.search(r"simulating: +[1-9]\d+%", capfd.readouterr().err)


def test_the_stub_has_the_compiled_signatures_and_docstrings() -> None:
    shell("-m", "mypy.stubtest", "roadcast._native", program=sys.executable)
    stub = ast.parse(Path(roadcast.__file__).with_name("_native.pyi").read_text())
    for node in (node for node in stub.body if isinstance(node, ast.ClassDef)):
        kind = getattr(roadcast, node.name)
        assert ast.get_docstring(node) == inspect.getdoc(kind)
        for member in node.body:
            if isinstance(member, ast.FunctionDef) and (text := ast.get_docstring(member)):
                assert text == inspect.getdoc(getattr(kind, member.name))


@pytest.mark.parametrize(
    ("file", "start", "kind"),
    [
        ("routing/context.rs", "impl<'a, P: Protocol> Context", roadcast.Context),
        ("routing/protocol.rs", "pub trait Protocol", roadcast.Protocol),
        ("routing/frame.rs", "impl<M> Outgoing", roadcast.Outgoing),
        ("app/context.rs", "impl<'a, A: Application> Context", roadcast.ApplicationContext),
        ("app/application.rs", "pub trait Application", roadcast.Application),
    ],
)
def test_python_has_every_method_that_rust_has(file: str, start: str, kind: type) -> None:
    block = (REPOSITORY / "src" / file).read_text().partition(start)[2].partition("\n}")[0]
    methods = set(re.findall(rf"\n    {'' if 'trait' in start else 'pub '}fn (\w+)", block))
    assert methods and methods <= set(dir(kind))


def test_the_code_on_the_manuals_page_runs() -> None:
    blocks = re.findall(r"```python\n(.*?)```", (REPOSITORY / "docs/python.md").read_text(), re.DOTALL)
    Path("page.py").write_text("\n".join(blocks))
    Path("mine.py").write_text("import roadcast\n" + next(block for block in blocks if "class " in block))
    shell("init")
    Path("scenario.toml").write_text('duration = 12\nmobility.osm = "helsinki.osm.pbf"')
    shell("-W", "error::UserWarning", "page.py", program=sys.executable)
    assert roadcast.load("sweep").summary.delivered.min() > 0
