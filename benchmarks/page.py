"""Takes every state from a console as its page would, without drawing. Argument: the port."""

import asyncio
import sys

from aiohttp import ClientSession


async def watch(address: str) -> None:
    async with ClientSession() as session:
        page = await session.ws_connect(f"{address}/socket", origin=address)
        async for _ in page:
            await page.send_str("shown")


asyncio.run(watch(f"http://127.0.0.1:{sys.argv[1]}"))
