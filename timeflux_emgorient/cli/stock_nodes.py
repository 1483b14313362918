"""Putting our mended ``Receive`` and ``Send`` in the place of Timeflux's."""

from typing import Any

STOCK, MENDED = "timeflux.nodes.lsl", "timeflux_emgorient.nodes.stock"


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
