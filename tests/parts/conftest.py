import pytest

from timeflux_emgorient.parts import SORTS, registry_of


@pytest.fixture(autouse=True)
def forget_parts():
    """Call it to forget what was registered, as a new process has. It is called after each test."""

    def forget():
        for sort in SORTS:
            registry_of(sort).registered.clear()

    yield forget
    forget()
