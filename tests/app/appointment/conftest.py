import pytest

from tests.app.appointment.clinic import Clinic


@pytest.fixture
def clinic(monkeypatch, wait_until, tmp_path):
    made = Clinic(monkeypatch, wait_until, tmp_path / "recordings")
    yield made
    made.close()
