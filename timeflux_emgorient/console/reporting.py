"""The study's report for a page, made in a process of its own so that recognition does not wait."""

import asyncio
import contextlib
import os
import sys
import tempfile
from pathlib import Path

from timeflux_emgorient.errors import EmgOrientError

POLICY = "sandbox allow-downloads; default-src 'none'; style-src 'unsafe-inline'"
NICENESS = 10


async def make_report(study: Path) -> bytes:
    """What ``emgorient report`` writes. Cancelling this ends the process."""
    with tempfile.TemporaryDirectory() as scratch:
        page, messages = Path(scratch) / "report.html", Path(scratch) / "messages"
        command = "-m", "timeflux_emgorient", "report", study.absolute(), "-o", page
        with messages.open("wb") as log:
            process = await asyncio.create_subprocess_exec(
                sys.executable, *command, stdin=asyncio.subprocess.DEVNULL, stdout=log, stderr=log
            )
        try:
            with contextlib.suppress(AttributeError, OSError):  # Windows has no such call.
                os.setpriority(os.PRIO_PROCESS, process.pid, NICENESS)
            failed = await process.wait()
        finally:
            if process.returncode is None:
                process.kill()
                await process.wait()
        if failed:
            said = messages.read_text(errors="replace").splitlines() or ["It was ended."]
            raise EmgOrientError(said[-1].removeprefix("emgorient: "))
        return page.read_bytes()
