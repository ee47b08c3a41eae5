"""The tests use what scripts/python-env has built, in a scratch folder."""

from pathlib import Path

import pytest
from support import CHAIN, RELAY


@pytest.fixture(autouse=True)
def workspace(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    Path("chain.toml").write_text(CHAIN)
    Path("relay.py").write_text(RELAY)
