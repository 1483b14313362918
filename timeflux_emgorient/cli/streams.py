"""``emgorient streams``: list the LSL streams that this computer can see."""

import argparse
import json
import sys
import threading
from typing import Any

from timeflux_emgorient.io.text import is_plain

SEARCHES = 3

_COLUMNS = ("name", "type", "channels", "rate", "format", "host", "source_id")
_FORMATS = ("undefined", "float32", "double64", "string", "int32", "int16", "int8", "int64")
_NOTHING = """\
No LSL streams found. Check that:
- the band's program is running, and its LSL output is switched on;
- both computers are on the same network, with no VPN or guest Wi-Fi between them;
- the firewall lets UDP 16571, and TCP and UDP 16572-16604, through;
- lsl_api.cfg, if there is one, has the same SessionID on both computers;
- where multicast is blocked, lsl_api.cfg lists the other computer under KnownPeers."""
_NOTHING_HERE = """\
No LSL streams found on this computer. Check that:
- the band's program is running, and its LSL output is switched on;
- it runs on this computer. To look on the network, leave out --local."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("--local", action="store_true", help="look on this computer only")
    parser.add_argument("--json", action="store_true", help="print the list as JSON")


def run(args: argparse.Namespace) -> None:
    """Search for two seconds, and print what answered."""
    from timeflux_emgorient.io.lsl.config import use_loopback
    from timeflux_emgorient.io.lsl.link import search

    if args.local:
        use_loopback()
    found: dict[str, dict[str, Any]] = {}
    for _ in range(SEARCHES):
        for seen in search(None, threading.Event()):
            found |= {info.uid(): _describe(info) for info in seen}
    streams = sorted(found.values(), key=lambda stream: (stream["name"], stream["source_id"]))
    if args.json:
        print(json.dumps(streams))
    elif streams:
        _print_table(streams)
    if not streams:
        print(_NOTHING_HERE if args.local else _NOTHING, file=sys.stderr)


def _describe(info: Any) -> dict[str, Any]:
    shape = info.channel_count(), info.nominal_srate(), _FORMATS[info.channel_format()]
    values = info.name(), info.type(), *shape, info.hostname(), info.source_id()
    return dict(zip(_COLUMNS, values, strict=True))


def _print_table(streams: list[dict[str, Any]]) -> None:
    rows = [[column.upper().replace("_", " ") for column in _COLUMNS]]
    for stream in streams:
        shown = stream | {"rate": f"{stream['rate']:g} Hz" if stream["rate"] else "irregular"}
        # Names come from other programs, and must not steer the terminal.
        rows.append(["".join(c if is_plain(c) else "?" for c in str(x)) for x in shown.values()])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
