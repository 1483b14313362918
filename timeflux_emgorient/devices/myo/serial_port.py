"""Finding and opening the dongle's serial port."""

import errno
import sys
from typing import Any

from timeflux_emgorient.errors import EmgOrientError, import_extra

_USB_ID = (0x2458, 0x0001)


class PortBusyError(EmgOrientError):
    """Another program has the port."""


def find_dongles() -> list[str]:
    """The port of each BLED112 that is plugged in."""
    ports = import_extra("serial.tools.list_ports", "myo").comports()
    return sorted(port.device for port in ports if (port.vid, port.pid) == _USB_ID)


def open_dongle(port: str | None) -> Any:
    """Open and lock a port, by default that of the first free dongle."""
    ports = [port] if port else find_dongles()
    if not ports:
        raise EmgOrientError(
            "No Myo dongle was found. Plug it in, name its port, or use the transport 'bluetooth'."
        )
    for candidate in ports[:-1]:
        try:
            return _open(candidate)
        except PortBusyError:
            continue
    return _open(ports[-1])


def _open(port: str) -> Any:
    serial = import_extra("serial", "myo")
    try:
        return serial.Serial(port, 115200, timeout=0.02, write_timeout=1, exclusive=True)
    except OSError as error:
        # Windows denies access to a port in use, and pyserial passes that on only as text.
        taken = sys.platform == "win32" and "PermissionError" in str(error)
        if taken or error.errno in (errno.EBUSY, errno.EAGAIN):
            raise PortBusyError(
                f"The port {port} is busy. Close Myo Connect, or whatever else uses the dongle."
            ) from error
        if error.errno in (errno.EACCES, errno.EPERM):
            raise EmgOrientError(
                f"No permission to open {port}. On Linux, run 'sudo usermod -aG dialout $USER' "
                "and log in again."
            ) from error
        raise EmgOrientError(
            f"Cannot open the port {port}. Check its name, and that the dongle is plugged in. "
            f"({error})"
        ) from error
