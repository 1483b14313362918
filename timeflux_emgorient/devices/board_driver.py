"""Keeping one BrainFlow or MindRove board streaming, in a thread of its own."""

import contextlib
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.devices.boards import Board
from timeflux_emgorient.devices.clock import CRYSTAL, FrameClock
from timeflux_emgorient.devices.driver import Driver
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.lsl.clock import lsl_now, to_port_time

_POLL = 0.01  # Seconds. The libraries have no call that waits for data.
_SILENCE = 2.0  # Seconds without a sample before connecting again.
_RETRY = 1.0
_WRAP = 256  # Longer counters are read by their last byte. A longer loss shows in the time.
_FINAL = {
    "INVALID_ARGUMENTS_ERROR": "Check its settings: an OpenBCI dongle needs SERIAL_PORT.",
    "UNSUPPORTED_BOARD_ERROR": "The library has no driver for it on this operating system.",
}


class BoardDriver(Driver):
    """Opens a board, and opens it again whenever it falls silent.

    The board's own stamps are the wall clock's, and come in bunches, so they are not used.
    Meta counts the samples ``lost``.

    Args:
        board: Which kind.
        session: From `Board.session`.
        address: Where it is, for messages.
    """

    def __init__(self, board: Board, session: Any, address: str) -> None:
        self._board, self._session, self._address = board, session, address
        self._clock = FrameClock(1 / board.profile.rate, _WRAP // board.counter_step, CRYSTAL)
        self._connected = self._ever_connected = False
        super().__init__(_RETRY)

    def _attempt(self) -> None:
        name = self._board.profile.model
        try:
            self._session.prepare_session()
            self._session.start_stream()
            self._stream()
            problem = f"The {name} sent nothing for {_SILENCE:g} s."
        except Exception as error:
            if not hasattr(error, "exit_code"):  # Each library has its own class.
                raise
            problem = f"Cannot read the {name} ({error})."
            if (remedy := _FINAL.get(str(error).partition(":")[0])) and not self._ever_connected:
                raise EmgOrientError(f"{problem} {remedy}") from error
        finally:
            with contextlib.suppress(Exception):
                self._session.release_session()
        if self._stop.is_set():
            return
        if self._connected:
            self._tell("device_lost", reason=problem)
        else:
            self._warn("not_connected", f"{problem} Check that it is on. Trying again.")
        self._connected = False
        self._clock.restart()

    def _stream(self) -> None:
        empty_polls = 0  # Counted, not timed: a stall of this computer is no silence of the board.
        while not self._stop.wait(_POLL) and empty_polls < _SILENCE / _POLL:
            data = self._session.get_board_data()
            empty_polls = 0 if data.shape[1] else empty_polls + 1
            if data.shape[1]:
                self._accept(data, lsl_now())

    def _accept(self, data: Array, now: float) -> None:
        board, clock = self._board, self._clock
        if not self._connected:
            self._connected = self._ever_connected = True
            self._warned.clear()
            where = {"address": self._address, "transport": board.library}
            self._tell("device_connected", name=board.profile.model, **where)
        counters = np.nan_to_num(data[board.counter_row]) % _WRAP // board.counter_step
        stamps, _ = clock.stamp(data.shape[1], counters, now)
        meta = {"rate": board.profile.rate, "segment": clock.segment, "lost": clock.lost}
        self._deliver(Chunk(data[list(board.rows)].T, to_port_time(stamps), board.labels, meta))
        self._report_loss(clock.lost, now)
