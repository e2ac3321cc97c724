import json
import os
import time
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["QT_QPA_PLATFORM"] = os.environ.get("MYOWATCH_TEST_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """Keeps each test's log, recent files and recordings out of the user's own folders."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("MYOWATCH_HOME", str(folder))
    return folder


@pytest.fixture(scope="session")
def recordings():
    folder = os.environ.get("MYOWATCH_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("MYOWATCH_TEST_DATA does not name the folder of public recordings")
    return Path(folder)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not strict JSON"))

    @property
    def refusal(self):
        assert (self.status, self.out) == (2, ""), self.err
        assert "Traceback" not in self.err
        return self.err


@pytest.fixture
def myowatch(capsys):
    """Runs the command line in this process."""
    from app.cli import main

    def run(*arguments):
        capsys.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def wait_until():
    """Waits for another thread. The limit is generous: it ends a hung test, and measures nothing."""

    def wait(condition, limit_s=60):
        deadline = time.monotonic() + limit_s
        while not condition():
            assert time.monotonic() < deadline, "gave up waiting"
            time.sleep(0.01)

    return wait
