"""What each sort of part must do, as checks that run on ours and on yours.

They use a simulated arm, so they show that a part fits in, and not how accurate it is.
"""

from collections.abc import Callable
from typing import Any

from timeflux_emgorient.checks import contracts
from timeflux_emgorient.checks.subject import Subject
from timeflux_emgorient.parts import registry_of

__all__ = ["Subject", "check_part", "checks_for"]

Check = Callable[[Subject], None]


def checks_for(sort: str) -> list[Check]:
    """The checks of one sort of part. Each takes a `Subject`, and raises if the part fails."""
    prefix = f"check_{registry_of(sort).key}_"
    return [check for name, check in vars(contracts).items() if name.startswith(prefix)]


def check_part(sort: str, part: object, **options: Any) -> None:
    """Run every check on a part or its name, with the options of `Subject`."""
    subject = Subject(sort, part, **options)
    for check in checks_for(sort):
        check(subject)
