"""The console's web server, on a thread of its own so that no page can delay the graph."""

import asyncio
import contextlib
import ipaddress
import json
import os
import queue
import socket
import threading
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path
from typing import Any

from aiohttp import WSMsgType, web

from timeflux_emgorient.console import reporting
from timeflux_emgorient.errors import EmgOrientError, check_count

PAGE = Path(__file__).parent / "page"
MAX_COMMAND_BYTES = 1 << 19  # Room for a gesture's picture, which the page makes small.
# Stated, because Windows' registry can map .js to text/plain, which browsers refuse to run.
CONTENT_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".gif": "image/gif",
    ".webp": "image/webp",
}
POLICY = "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def find_pictures(folder: str | None) -> list[Path]:
    """The images in a folder, each named after its gesture."""
    if not folder:
        return []
    if not Path(folder).expanduser().is_dir():
        raise EmgOrientError(f"There is no folder {folder}. Name one with a picture per gesture.")
    files = sorted(Path(folder).expanduser().iterdir())
    return [f for f in files if CONTENT_TYPES.get(f.suffix.lower(), "").startswith("image/")]


class ConsoleServer:
    """Serves the page, sends each open page the latest state, and queues its commands.

    A slow page skips states; none is queued for it.

    Args:
        host: The address to listen on.
        port: 0 takes any free one.
        pictures: The user's pictures, served as ``/picture/<index>``.

    Attributes:
        url: Where the page is.
        study: Set it to a study's folder, to serve its report as ``/report``.
    """

    def __init__(self, host: str, port: int, pictures: Sequence[Path] = ()) -> None:
        self._host = host = str(host)
        self._files = {f"/{file.name}": file for file in PAGE.iterdir()}
        self._pictures: list[Path] = []
        for file in pictures:
            self.serve_picture(file)
        self._files["/"] = PAGE / "index.html"
        self._listener = _listen(host, check_count("port", port, 0, 65535))
        shown = socket.gethostname() if host == "0.0.0.0" else host
        self.url = f"http://{shown}:{self._listener.getsockname()[1]}/"
        self._state: dict[str, Any] | None = None
        self.study: Path | None = None
        self._reporting = asyncio.Lock()
        self._commands: queue.Queue[dict[str, Any]] = queue.Queue(64)
        self._loop, self._stop = asyncio.new_event_loop(), asyncio.Event()
        self._outdated: set[asyncio.Event] = set()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def pages(self) -> int:
        """How many are open."""
        return len(self._outdated)

    @property
    def state(self) -> dict[str, Any] | None:
        """What the pages should show. Replace it, and never change it in place."""
        return self._state

    @state.setter
    def state(self, state: dict[str, Any] | None) -> None:
        self._state = state
        for page in list(self._outdated):
            self._wake(page)

    def commands(self) -> list[dict[str, Any]]:
        """What the pages have asked for since the last call.

        ``remote`` is true in those from a page on another computer.
        """
        return [self._commands.get_nowait() for _ in range(self._commands.qsize())]

    def serve_picture(self, file: Path) -> int:
        """Serve one more picture, and return its index."""
        if file not in self._pictures:
            self._files[f"/picture/{len(self._pictures)}"] = file
            self._pictures.append(file)
        return self._pictures.index(file)

    def close(self) -> None:
        """Stop serving, and free the port."""
        self._wake(self._stop)
        self._thread.join(5)
        self._listener.close()

    def _wake(self, event: asyncio.Event) -> None:
        with contextlib.suppress(RuntimeError):  # The loop has ended.
            self._loop.call_soon_threadsafe(event.set)

    def _run(self) -> None:
        with contextlib.closing(self._loop):
            self._loop.run_until_complete(self._serve())
            self._loop.run_until_complete(self._loop.shutdown_default_executor())

    async def _serve(self) -> None:
        app = web.Application(middlewares=[self._guard])
        routes = {"/socket": self._socket, "/local": _tell_if_local, "/report": self._report}
        routes["/{path:.*}"] = self._file
        app.add_routes([web.get(path, handler) for path, handler in routes.items()])
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.3)
        await runner.setup()
        await web.SockSite(runner, self._listener).start()
        await self._stop.wait()
        await runner.cleanup()
        for task in (left := asyncio.all_tasks() - {asyncio.current_task()}):
            task.cancel()
        await asyncio.gather(*left, return_exceptions=True)

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        # Host stops a web site that points its own name at us; Origin stops one that calls us.
        host = request.headers.get("Host", "")
        name = (host.rpartition(":")[0] or host).strip("[]").lower()
        if not self._is_our_name(name):
            raise web.HTTPForbidden(text=f"Open the console as {self.url}")
        origin = request.headers.get("Origin")
        if origin != f"http://{host}" and (origin is not None or request.path == "/socket"):
            raise web.HTTPForbidden(text="Only the console's own page may connect.")
        return await handler(request)

    def _is_our_name(self, name: str) -> bool:
        if name in ("localhost", "127.0.0.1", self._host.lower()):
            return True
        if self._host != "0.0.0.0":
            return False
        with contextlib.suppress(ValueError):
            return bool(ipaddress.ip_address(name))
        return name.removesuffix(".local") == socket.gethostname().lower()

    async def _file(self, request: web.Request) -> web.StreamResponse:
        file = self._files.get(request.path)
        if file is None or file.suffix.lower() not in CONTENT_TYPES:
            raise web.HTTPNotFound
        headers = {
            "Content-Type": CONTENT_TYPES[file.suffix.lower()],
            "Content-Security-Policy": POLICY if file.parent == PAGE else "sandbox",
            "X-Content-Type-Options": "nosniff",
            "Cache-Control": "no-cache",
        }
        return web.FileResponse(file, headers=headers)

    async def _report(self, request: web.Request) -> web.StreamResponse:
        if self.study is None:
            raise web.HTTPNotFound
        # A link or a picture on another web site sends no Origin.
        foreign = request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        if foreign or not _is_local(request):
            raise web.HTTPForbidden(text="Only a page on the console's computer opens the report.")
        headers = {"Content-Security-Policy": reporting.POLICY, "X-Content-Type-Options": "nosniff"}
        try:
            async with self._reporting:
                page = await reporting.make_report(self.study)
        except EmgOrientError as error:
            raise web.HTTPConflict(text=f"There is no report. {error}", headers=headers) from error
        headers |= {"Content-Type": CONTENT_TYPES[".html"], "Cache-Control": "no-store"}
        return web.Response(body=page, headers=headers)

    async def _socket(self, request: web.Request) -> web.StreamResponse:
        page = web.WebSocketResponse(max_msg_size=MAX_COMMAND_BYTES, compress=False, timeout=0.2)
        await page.prepare(request)
        shown, outdated = asyncio.Event(), asyncio.Event()
        self._outdated.add(outdated)
        sender = asyncio.create_task(self._send_states(page, shown, outdated))
        try:
            async for message in page:
                if message.type is WSMsgType.TEXT and message.data == "shown":
                    shown.set()
                elif message.type is WSMsgType.TEXT:
                    self._accept(message.data, _is_local(request))
        finally:
            self._outdated.remove(outdated)
            sender.cancel()
        return page

    async def _send_states(
        self, page: web.WebSocketResponse, shown: asyncio.Event, outdated: asyncio.Event
    ) -> None:
        sent = None
        with contextlib.suppress(ConnectionError):
            while True:
                outdated.clear()
                if self._state is not sent:
                    sent = self._state
                    shown.clear()
                    await page.send_str(json.dumps(sent, check_circular=False))
                    await shown.wait()
                await outdated.wait()

    def _accept(self, text: str, local: bool) -> None:
        with contextlib.suppress(ValueError, RecursionError, queue.Full):
            command = json.loads(text)
            if isinstance(command, dict) and isinstance(command.get("action"), str):
                self._commands.put_nowait(command if local else {**command, "remote": True})


def _is_local(request: web.Request) -> bool:
    """By the connection's two ends, which no header can change."""
    if request.transport is None or request.remote is None:
        return False
    own = request.transport.get_extra_info("sockname")[0]
    return request.remote == own or ipaddress.ip_address(request.remote).is_loopback


async def _tell_if_local(request: web.Request) -> web.StreamResponse:
    return web.json_response(_is_local(request), headers={"Cache-Control": "no-store"})


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise EmgOrientError(
            f"The console cannot listen on {host}, port {port}: {cause}. If another graph has "
            "that port, stop it, or choose another with CONSOLE_PORT."
        ) from error
