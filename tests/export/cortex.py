"""Exported code linked for a Cortex-M4, and the memory that it takes."""

import re
from dataclasses import dataclass
from functools import cache

from export.compiled import HERE, STRICT, tool
from timeflux_emgorient.export.program import export_model

FLAGS = [
    "-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-Os",
    "-ffunction-sections", "-fdata-sections", "-fstack-usage",
]  # fmt: skip
LINKING = ["--specs=nano.specs", "--specs=nosys.specs", "-Wl,--gc-sections", "-lm"]


@dataclass(frozen=True)
class Image:
    """Sizes in bytes, and the names of everything that was linked."""

    flash: int
    static: int
    stack: int
    symbols: frozenset

    @property
    def ram(self):
        return self.static + self.stack


def link(model, folder, *flags):
    """Build ``firmware.c`` with the export, the start-up code and the libraries."""
    export_model(model, folder)
    sources = "emgorient.c", HERE / "firmware.c"
    tool("arm-none-eabi-gcc", *STRICT, *FLAGS, *flags, "-I.", "-c", *sources, cwd=folder)
    image = folder / "firmware.elf"
    tool("arm-none-eabi-gcc", *FLAGS, *folder.glob("*.o"), *LINKING, "-o", image)
    text, data, bss = map(int, tool("arm-none-eabi-size", image).splitlines()[1].split()[:3])
    symbols = frozenset(tool("arm-none-eabi-nm", "--just-symbols", image).split())
    listing = tool("arm-none-eabi-objdump", "-d", "--no-show-raw-insn", image)
    return Image(text + data, data + bss, deepest_stack(listing, _reported_frames(folder)), symbols)


def deepest_stack(listing, reported):
    """Bytes on the deepest chain of calls from ``main``.

    The compiler reports no frames for the libraries, so all are also read from the instructions.
    """
    bodies = dict(re.findall(r"^\w+ <(\S+)>:\n((?:.+\n)+)", listing, re.MULTILINE))

    @cache
    def depth(name):
        body = bodies[name]
        assert not re.search(r"\tblx\t", body), f"{name} calls through a pointer."
        called = set(re.findall(r"\tb[\w.]*\t\w+ <([^+>]+)[+>]", body)) - {name}
        return max(_frame(body), reported.get(name, 0)) + max(map(depth, called), default=0)

    return depth("main")


def _reported_frames(folder):
    rows = [row.split("\t") for su in folder.glob("*.su") for row in su.read_text().splitlines()]
    assert {kind for _, _, kind in rows} == {"static"}
    return {place.rpartition(":")[2]: int(size) for place, size, _ in rows}


def _frame(body):
    size = sum(map(int, re.findall(r"\tsub[\w.]*\tsp, (?:sp, )?#(\d+)", body)))
    size += sum(map(int, re.findall(r"\[sp, #-(\d+)\]!", body)))
    for registers in re.findall(r"\t(?:v?push[\w.]*\t|stmdb\tsp!, )\{(.+)\}", body):
        for part in registers.split(", "):
            first, last = map(int, re.findall(r"\d+", part)) if "-" in part else (0, 0)
            size += (last - first + 1) * (8 if part.startswith("d") else 4)
    return size
