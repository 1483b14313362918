"""XDF files, written byte by byte from the format's specification."""

import struct

import numpy as np

STAMPS = 100 + np.arange(4000) / 200
SAMPLES = np.random.default_rng(0).normal(size=(4000, 8)).astype(np.float32)
CUES = {101: "cue/rest", 103: "cue/fist", 106: "cue/open", 109: "cue/rest"}


def stream(name, kind, rate, stamps, values, source_id="", offsets=()):
    return name, kind, rate, stamps, np.asarray(values), source_id, offsets


def emg(name="Band", rate=200, stamps=STAMPS, values=SAMPLES, **more):
    return stream(name, "emg", rate, stamps, values, **more)


def markers(name="EmgOrient-Markers", rows=CUES):
    return stream(name, "Markers", 0, list(rows), np.array(list(rows.values()))[:, None])


def chunk(tag, body):
    return struct.pack("<BIH", 4, len(body) + 2, tag) + body


def sample(stamp, row):
    if row.dtype.kind == "U":
        return struct.pack("<BdBI", 8, stamp, 4, len(row[0].encode())) + row[0].encode()
    return struct.pack("<Bd", 8, stamp) + row.astype("<f4").tobytes()


def xdf(*streams, delays=None, desc=""):
    """Stream after stream or, given what to add to each one's stamps, in the order of time."""
    heads, chunks, feet = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")], [], []
    for number, (name, kind, rate, stamps, values, source_id, offsets) in enumerate(streams):
        key = struct.pack("<I", number)
        fields = {"name": name, "type": kind, "nominal_srate": rate, "source_id": source_id}
        fields["channel_count"] = values.shape[1]
        fields["channel_format"] = "string" if values.dtype.kind == "U" else "float32"
        header = "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items())
        heads.append(chunk(2, key + f"<info>{header}{desc}</info>".encode()))
        rows, size = list(map(sample, stamps, values)), 100 if rate or not delays else 1
        for start in range(0, len(rows), size):
            block = rows[start : start + size]
            time = stamps[start + len(block) - 1] + delays[number] if delays else 0
            body = key + struct.pack("<BI", 4, len(block)) + b"".join(block)
            chunks.append((time, chunk(3, body)))
        feet += [chunk(4, key + struct.pack("<dd", *offset)) for offset in offsets]
        feet.append(chunk(6, key + b"<info></info>"))
    chunks.sort(key=lambda it: it[0])
    return b"".join([*heads, *(content for _, content in chunks), *feet])
