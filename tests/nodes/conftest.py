import pytest

from simulated import trained
from unplugged import Session


@pytest.fixture
def session(tmp_path, request):
    """Starts the recognize graph, or the one that the test names, with some variables."""
    trained().save(tmp_path / "model")
    sessions = []

    def start(**variables):
        defaults = {"MODEL": tmp_path / "model", "CALIBRATE": "none", "HOLD": 2}
        if variables.get("CONSOLE"):
            defaults |= {"CONSOLE_PORT": 0, "FOLDER": tmp_path}
        sessions.append(Session(defaults | variables, getattr(request, "param", "recognize")))
        return sessions[-1]

    yield start
    for started in sessions:
        started.scheduler.terminate()
