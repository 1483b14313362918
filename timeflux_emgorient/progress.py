"""Progress bars for long work."""

from collections.abc import Iterable
from typing import TypeVar

Item = TypeVar("Item")


def with_progress(
    items: Iterable[Item], description: str, show: bool, total: int | None = None
) -> Iterable[Item]:
    """``items``, with a bar on standard error if it is a terminal and the work takes a while."""
    if not show:
        return items
    from tqdm import tqdm

    bar: Iterable[Item] = tqdm(items, description, total, leave=False, delay=0.5, disable=None)
    return bar
