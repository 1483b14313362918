"""Fixtures for every test, the tiers, and LSL kept on this computer."""

import gc
import os
import signal
import uuid
from itertools import islice
from pathlib import Path

import pytest

from timeflux_emgorient.io.lsl.config import use_loopback

# Parallel tests would use up the usual 32 ports, so each worker has its own.
if worker := os.environ.get("PYTEST_XDIST_WORKER"):
    first = 17_000 + 32 * int(worker.removeprefix("gw"))
    os.environ["EMGORIENT_LOCAL_PORTS"] = f"{first}-{first + 31}"
# liblsl reads its settings once, so this comes before any test module loads.
use_loopback()

# A script's background job ignores Ctrl-C, and so would every program that the tests start.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

# A test gets a marker by its folder, by a fixture that it takes, or by a name that it calls.
TIERS = {
    "live": {"live/", "browser", "reader", "run_graph", "running"},
    "recordings": {"data_root"},
    "slow": {"Device", "device", "link", "subprocess", "torch"},
}
COMPUTING_WORKERS = 2


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    swept = set()
    for item in items:
        if item.get_closest_marker("sweep") and item.function in swept:
            item.add_marker("slow")
        swept.add(item.function)
        signs = {f"{item.path.parent.name}/", *item.fixturenames, *item.function.__code__.co_names}
        for tier in TIERS:
            if signs & TIERS[tier]:
                item.add_marker(tier)
    yield  # Here -m and -k choose.
    items[:] = _dealt(items, int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)))


def _dealt(items, workers):
    """In an order in which a few workers compute, while the others wait on live tests.

    Each worker starts with an equal, unbroken share, and later takes from the end of another's.
    """
    waiting = workers - COMPUTING_WORKERS
    if waiting < 1:
        return items
    live = [it for it in items if it.get_closest_marker("live")]
    others, dealt = (it for it in items if not it.get_closest_marker("live")), []
    for index in range(waiting):
        dealt += live[index::waiting]
        dealt += islice(others, max(0, (index + 1) * (len(items) // workers) - len(dealt)))
    return [*dealt, *others]


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Keep the garbage collector from walking through PyTorch and every test, again and again."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(scope="session")
def data_root(tmp_path_factory):
    """The folder of unpacked public recordings. Their cache stays out of the user's."""
    os.environ["EMGORIENT_CACHE"] = str(tmp_path_factory.getbasetemp().parent / "emgorient-cache")
    folder = os.environ.get("EMGORIENT_DATA")
    if not folder:
        pytest.skip("Set EMGORIENT_DATA to the folder of public recordings.")
    if not Path(folder).is_dir():
        pytest.fail(f"EMGORIENT_DATA is {folder}, which is not a folder.")
    return Path(folder)


@pytest.fixture
def unique_name():
    """A stream name or prefix that no other test, here or in another run, uses."""
    return f"Test{uuid.uuid4().hex[:12]}"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skip_in_ci((yield))


def _fail_skip_in_ci(report):
    if report.skipped and os.environ.get("CI") == "true" and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip when CI=true. {report.longrepr[-1]}"
    return report
