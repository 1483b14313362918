"""A stream's last samples may come together with the news of its loss."""

from collections.abc import Sequence

from timeflux_emgorient.session.pairs import Stamped


def split_loss(heard: Sequence[Stamped]) -> tuple[Sequence[Stamped], Stamped | None]:
    """What counts before the samples that came with it, and a ``stream_lost`` that counts after."""
    news = [row for row in heard if row[1].label in ("stream_lost", "stream_found")]
    if not news or news[-1][1].label == "stream_found":
        return heard, None
    return [row for row in heard if row[1].label != "stream_lost"], news[-1]
