"""A graph's wiring: mistakes in its edges, and our mended nodes in the place of Timeflux's.

Timeflux makes any port that an edge names, so most mistakes would be silent.
"""

import difflib
import graphlib
import logging
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

from timeflux_emgorient.errors import EmgOrientError

Edges = Sequence[Mapping[str, str]]

_logger = logging.getLogger(__name__)
STOCK, MENDED = "timeflux.nodes.lsl", "timeflux_emgorient.nodes.stock"


def refuse_cycle(edges: Edges) -> None:
    """Raise an error that names the nodes of a cycle, if there is one."""
    order: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
    for edge in edges:
        order.add(edge["target"].partition(":")[0], edge["source"].partition(":")[0])
    try:
        order.prepare()
    except graphlib.CycleError as error:
        raise EmgOrientError(
            f"The edges form a cycle: {' -> '.join(error.args[1])}. Remove one of them, or send "
            "it through an LSL outlet and inlet."
        ) from error


def warn_of_shared_ports(edges: Edges) -> None:
    """Warn of each port at which several edges end."""
    sources = defaultdict(list)
    for edge in edges:
        if not edge["source"].endswith("*"):  # That makes a port for each one it matches.
            sources[edge["target"]].append(repr(edge["source"]))
    for target, names in sources.items():
        if len(names) > 1:
            _logger.warning(
                "%d edges end at '%s' and overwrite each other: from %s. Give each its own port.",
                len(names),
                target,
                " and ".join(names),
            )


def ports_of(node_class: type) -> list[str]:
    """The ports that the docstring of one of our nodes lists, such as ``i_events*``."""
    if not node_class.__module__.startswith("timeflux_emgorient."):
        return []
    return re.findall(r"^ *([io](?:_\w+)?\*?) \(Port\):", node_class.__doc__ or "", re.MULTILINE)


def warn_of_missing_ports(edges: Edges, node: str, node_class: type) -> None:
    """Warn of each edge to or from a port that this node lacks, if it is one of ours."""
    if not (ports := ports_of(node_class)):
        return
    for edge in edges:
        for side, kind, end in (("o", "output", edge["source"]), ("i", "input", edge["target"])):
            name, _, port = end.partition(":")
            wanted = f"{side}_{port}" if port else side
            if side == "i" and edge["source"].endswith("*"):
                wanted += "_*"
            if name == node and not any(
                fnmatchcase(wanted, it) or fnmatchcase(it, wanted) for it in ports
            ):
                _logger.warning(
                    "The edge from '%s' to '%s' does nothing: %s has no %s.%s",
                    edge["source"],
                    edge["target"],
                    node_class.__name__,
                    f"{kind} '{port}'" if port else f"default {kind}",
                    _choices(port, kind, [it[1:].lstrip("_") for it in ports if it[0] == side]),
                )


def _choices(port: str, kind: str, names: Sequence[str]) -> str:
    close = difflib.get_close_matches(port, [it.rstrip("*") for it in names if it], n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return f"{hint} Its {kind}s: {', '.join(it or 'the default' for it in names) or 'none'}."


def mend_stock_nodes(graph: dict[str, Any], local: bool) -> None:
    """Change a validated graph in place. With ``local``, no node may choose other LSL settings."""
    ours = {
        node["id"]
        for node in graph["nodes"]
        if node["module"].startswith("timeflux_emgorient.") and node["module"] != MENDED
    }
    fed_by_ours = {
        edge["target"]
        for edge in graph.get("edges", [])
        if edge["source"].partition(":")[0] in ours
    }
    for node in graph["nodes"]:
        if node["module"] not in (STOCK, MENDED):
            continue
        node["module"] = MENDED
        params = node["params"] = dict(node["params"])  # YAML anchors may share them.
        if local:
            params.pop("config_path", None)
        if node["id"] in fed_by_ours and params.get("format") == "string":
            params.setdefault("channels", ["label", "data"])  # Our only text is events.
