"""The parts of a band's stream, which a recorder keeps apart if the band was restarted."""

from dataclasses import replace

import numpy as np

from timeflux_emgorient.io.formats.xdf_file import Stream, Warn
from timeflux_emgorient.io.stamps import GAP

_SAME_SAMPLES = 8


def join_parts(streams: list[Stream], warn: Warn) -> list[Stream]:
    """One stream, if these are alike and ran one after the other; else the streams as they are."""
    kinds = {(it.name, it.type, it.channels, it.rate, tuple(it.labels)) for it in streams}
    if len(streams) < 2 or len(kinds) > 1 or any(it.is_text for it in streams):
        return streams
    whole, *later = sorted(streams, key=lambda it: it.stamps[0])
    for part in later:
        if (joined := _joined(whole, part)) is None:
            return streams
        whole = joined
    warn(
        f"{whole.name!r} was restarted, and its {len(streams)} parts were joined. If the band "
        f"moved between them, read one alone, as with --stream {whole.number}."
    )
    return [whole]


def _joined(before: Stream, part: Stream) -> Stream | None:
    new = slice(None)
    if part.stamps[0] < before.stamps[-1] - GAP:
        if not _repeats(part, before):
            return None
        new = slice(int(np.count_nonzero(part.stamps <= before.stamps[-1] + 1e-3)), None)
    return replace(
        before,
        values=np.concatenate([before.values, part.values[new]]),
        stamps=np.concatenate([before.stamps, part.stamps[new]]),
        resets=before.resets + part.resets,
        untimed=before.untimed + part.untimed,
        stray=before.stray or part.stray,
        written=np.concatenate([before.written, part.written]),
        measured=np.concatenate([before.measured, part.measured]),
    )


def _repeats(part: Stream, before: Stream) -> bool:
    """Whether the old inlet found the band again, so that the same samples are in both."""
    shared = np.count_nonzero(part.stamps <= before.stamps[-1]) // 2
    near = np.flatnonzero(np.abs(before.stamps - part.stamps[shared]) < GAP)
    middle = part.values[shared : shared + _SAME_SAMPLES]
    same_source = part.source_id and part.source_id == before.source_id
    return bool(same_source and np.ptp(middle.astype(float), axis=0).any()) and any(
        np.array_equal(before.values[at : at + len(middle)], middle) for at in near
    )
