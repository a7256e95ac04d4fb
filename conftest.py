"""Set-up shared by the tests and by the examples in docstrings."""

import importlib.util
import os
from pathlib import Path
from typing import Any

import pytest
from hypothesis import settings

import ssbio_abm

os.environ["MPLBACKEND"] = "Agg"

if not importlib.util.find_spec("solara"):  # these hold no examples, and need the viz extra
    collect_ignore = ["ssbio_abm/viz/app.py", "ssbio_abm/viz/dashboard.py"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _scratch(
    doctest_namespace: dict[str, Any], tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    """Examples say ``ssb``, and whatever a test writes lands in a folder of its own."""
    doctest_namespace["ssb"] = ssbio_abm
    monkeypatch.chdir(tmp_path)
