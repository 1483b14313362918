"""Loading liblsl and pylsl, and keeping discovery on this computer."""

import atexit
import os
import platform
import re
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

from timeflux_emgorient.errors import EmgOrientError

# Answers on one computer come at once, so searches need not wait half a second for them.
# A search that waited longer would also hold every free LSL port.
# Log level -3 keeps fatal errors only: liblsl calls every closed connection an error.
_LOOPBACK = """\
[ports]
IPv6 = disable

[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {127.0.0.1}

[lab]
KnownPeers = {127.0.0.1}

[tuning]
MulticastMinRTT = 0.05
UnicastMinRTT = 0.1
MulticastMaxRTT = 0.3
UnicastMaxRTT = 0.3
ContinuousResolveInterval = 0.2

[log]
level = -3
"""


def use_loopback() -> Path:
    """Make this process and its children look for streams on this computer only.

    liblsl reads its settings once, so call this before any other use of LSL. The environment
    variable ``EMGORIENT_LOCAL_PORTS``, such as ``16572-16699``, replaces its usual 32 ports.

    Returns:
        The settings file, which is removed when this process ends.
    """
    path = _loopback_file(_ports())
    os.environ["LSLAPICFG"] = str(path)
    return path


def load_pylsl() -> ModuleType:
    """Import pylsl, or say how to supply the library that it wraps."""
    try:
        return import_module("pylsl")
    except ImportError as error:
        raise EmgOrientError("pylsl is not installed. Run: pip install pylsl") from error
    except (RuntimeError, OSError, AttributeError) as error:
        raise EmgOrientError(
            f"liblsl, the Lab Streaming Layer library, could not be loaded. {_remedy()}"
        ) from error


def _remedy() -> str:
    own = "get it from https://github.com/sccn/liblsl and set PYLSL_LIB to the library file"
    if platform.system() == "Windows":
        return (
            "Install the latest Microsoft Visual C++ Redistributable, which it needs. If that "
            f"does not help, {own}, lsl.dll."
        )
    file = "liblsl.dylib" if platform.system() == "Darwin" else "liblsl.so"
    return f"If pylsl brings none for this computer, {own}, such as /usr/local/lib/{file}."


def _ports() -> str:
    """The lines for liblsl's ``[ports]`` that the environment asks for."""
    text = os.environ.get("EMGORIENT_LOCAL_PORTS", "").strip()
    if not text:
        return ""
    given = re.fullmatch(r"([0-9]{1,5})-([0-9]{1,5})", text)
    first, last = map(int, given.groups()) if given else (0, 0)
    if not 1024 <= first < last <= 65535:
        raise EmgOrientError(
            f"EMGORIENT_LOCAL_PORTS is {text!r}. Give a first and a last port from 1024 to 65535, "
            "such as 16572-16699."
        )
    return f"BasePort = {first}\nPortRange = {last - first + 1}\n"


@cache
def _loopback_file(ports: str) -> Path:
    handle, name = tempfile.mkstemp(prefix="emgorient-lsl-", suffix=".cfg")
    with os.fdopen(handle, "w", encoding="ascii") as file:
        file.write(_LOOPBACK.replace("[ports]\n", f"[ports]\n{ports}"))
    atexit.register(_remove, Path(name), os.getpid())
    return Path(name)


def _remove(path: Path, owner: int) -> None:
    # A forked child inherits exit handlers, and its siblings may still need the file.
    if os.getpid() == owner:
        path.unlink(missing_ok=True)


def restore_old_names() -> None:
    """Give pylsl the names that it had up to 1.16, which Timeflux's own LSL nodes still import."""
    pylsl = load_pylsl()
    if not hasattr(pylsl, "pylsl"):
        vars(pylsl)["pylsl"] = pylsl
    if not hasattr(pylsl, "resolve_stream"):
        vars(pylsl)["resolve_stream"] = import_module("pylsl.resolve").resolve_stream
