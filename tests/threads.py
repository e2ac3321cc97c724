"""A fault in any thread fails the test, even where the product catches it so that a recording can go on."""

import logging
import threading

import pytest


class _Faults(logging.Handler):
    def __init__(self):
        super().__init__(logging.ERROR)
        self.found = []

    def emit(self, record):
        if record.exc_info and record.threadName != threading.main_thread().name:
            self.found.append(f"In {record.threadName}: {self.format(record)}")


@pytest.fixture
def expected_errors():
    """For a test that makes a thread fail on purpose."""


@pytest.fixture(autouse=True)
def no_thread_fails(request):
    faults = _Faults()
    logging.getLogger().addHandler(faults)
    yield
    logging.getLogger().removeHandler(faults)
    if faults.found and not {"expected_errors", "caplog"} & set(request.fixturenames):
        pytest.fail("\n".join(faults.found), pytrace=False)
