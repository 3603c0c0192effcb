"""Run a whole night on a BrainFlow board. Any flag not listed here goes to `sws run`.

python -m slowwave.brainflow --board cyton --serial-port /dev/ttyUSB0 --start
"""

from __future__ import annotations

import argparse
import contextlib
import signal
import sys
import time
from collections.abc import Callable, Sequence
from types import FrameType
from typing import Any

from slowwave._board import Converter, Layout
from slowwave._live import LiveNight, find_sws
from slowwave._support import Values, optional

__all__ = ["main"]

_POLL_S = 0.004
# A board that sends nothing for this long is opened again.
_SILENCE_S = 5.0
_RETRY_S = 1.0
_BATTERY_EVERY_S = 10.0
# These pass on another board's rows.
_RELAYS = ("playback-file", "streaming")


class _Check(LiveNight):
    _COMMAND = "doctor"


class _Board:
    def __init__(self, library: Any, options: argparse.Namespace) -> None:
        ids, parameters = _board_ids(library), library.BrainFlowInputParams()
        if (options.board in _RELAYS) != (options.master_board is not None):
            raise ValueError(f"--master-board is for {' and '.join(_RELAYS)}, and they need it")
        for name in _parameters(library):
            setattr(parameters, name, getattr(options, name))
        if options.master_board:
            parameters.master_board = ids[options.master_board]
        description = library.BoardShim.get_board_descr(ids[options.master_board or options.board])
        self.layout = Layout.of(description, options.rate)
        self.is_file = options.board == "playback-file"
        self.error: type[Exception] = library.BrainFlowError
        self._shim = library.BoardShim(ids[options.board], parameters)
        self._commands: list[str] = options.config

    def open(self) -> None:
        self._shim.prepare_session()
        for command in self._commands:
            # A board's reply may be mixed with its samples.
            with contextlib.suppress(UnicodeDecodeError):
                self._shim.config_board(command)
        self._shim.start_stream()

    def read(self) -> Values:
        data: Values = self._shim.get_board_data()
        return data

    def close(self) -> None:
        with contextlib.suppress(self.error):
            self._shim.release_session()


def _board_ids(library: Any) -> dict[str, int]:
    ids = {it.name.lower().replace("_board", "").replace("_", "-"): it.value for it in library.BoardIds}
    del ids["no"]
    return ids


def _parameters(library: Any) -> dict[str, Any]:
    """BrainFlow's own, such as ``serial_port``, with their defaults."""
    return {name: it for name, it in vars(library.BrainFlowInputParams()).items() if name != "master_board"}


def _parser(library: Any) -> argparse.ArgumentParser:
    boards = list(_board_ids(library))
    parser = argparse.ArgumentParser(
        prog="python -m slowwave.brainflow",
        description=__doc__,
        epilog=f"The boards are {', '.join(boards)}.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--board", required=True, choices=boards, metavar="NAME", help="one of those below")
    add("--master-board", choices=boards, metavar="NAME", help="the board behind a file or a stream")
    add(
        "--config",
        action="append",
        default=[],
        metavar="TEXT",
        help="send this at each connection; repeatable",
    )
    add("--rate", type=float, metavar="HZ", help="the board's rate, if it is not BrainFlow's default")
    add("--full-scale-uv", type=float, metavar="UV", help="where its converter clips")
    add(
        "--delay-ms",
        type=float,
        default=0.0,
        metavar="MS",
        help="from the electrode to BrainFlow's time stamp",
    )
    add("--doctor", action="store_true", help="check the board with `sws doctor`, and run no night")
    connection = parser.add_argument_group("BrainFlow's input parameters")
    for name, default in _parameters(library).items():
        kind = str if isinstance(default, str) else int
        flag = "--" + name.replace("_", "-")
        connection.add_argument(flag, type=kind, default=default, metavar="TEXT" if kind is str else "N")
    return parser


def _stream(board: _Board, night: LiveNight, goes_on: Callable[[], bool]) -> None:
    """Feeds the night until it ends or the board falls silent."""
    layout, converter = board.layout, Converter(board.layout)
    heard_s, battery_due_s = time.monotonic(), 0.0
    while goes_on():
        data, now_s = board.read(), time.monotonic()
        if data.size:
            heard_s = now_s
            night.push(*converter.push(data))
            if layout.battery_row is not None and now_s >= battery_due_s:
                battery_due_s = now_s + _BATTERY_EVERY_S
                # Some boards give 0 until they have measured it.
                if 0 < (percent := data[layout.battery_row, -1]) <= 100:
                    night.set_battery(percent)
        elif now_s - heard_s > _SILENCE_S:
            return
        time.sleep(_POLL_S)


def _keep_feeding(board: _Board, night: LiveNight, goes_on: Callable[[], bool]) -> None:
    is_open = True
    while goes_on():
        try:
            if not is_open:
                board.open()
            _stream(board, night, goes_on)
            why = f"the board has sent nothing for {_SILENCE_S:g} s"
        except board.error as error:
            why = f"BrainFlow says {error}"
        if board.is_file or not goes_on():
            return
        night.lose(why)
        board.close()
        is_open = False
        time.sleep(_RETRY_S)


def _on_stop_signals(handler: Callable[[int, FrameType | None], Any]) -> None:
    # A shell has its background jobs ignore SIGINT, but `sws` answers it even there.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)
    # A terminal that closes ends the night too, except under nohup.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, handler)


def _run(library: Any, options: argparse.Namespace, flags: Sequence[str]) -> None:
    find_sws()
    board = _Board(library, options)
    layout = board.layout
    try:
        board.open()
        night = (_Check if options.doctor else LiveNight)(
            layout.rate_hz,
            layout.labels,
            flags,
            equipment=f"BrainFlow {layout.name}",
            full_scale_uv=layout.full_scale_uv if options.full_scale_uv is None else options.full_scale_uv,
            delay_ms=options.delay_ms,
            inverted=layout.is_inverted,
        )
        # An exception from a signal could strike within a call to BrainFlow, or half-way through a line.
        signals: list[int] = []
        _on_stop_signals(lambda number, _: signals.append(number))
        with night:
            _keep_feeding(board, night, lambda: night.is_running and not signals)
    except board.error as error:
        raise ValueError(f"cannot open the board {options.board}: {error}") from error
    finally:
        board.close()


def main(arguments: Sequence[str] | None = None) -> None:
    """The command. Ctrl-C closes the night."""
    _on_stop_signals(signal.default_int_handler)
    try:
        library = optional("brainflow.board_shim")
        library.BoardShim.set_log_level(library.LogLevels.LEVEL_ERROR.value)
        _run(library, *_parser(library).parse_known_args(arguments))
    except (ImportError, OSError, RuntimeError, ValueError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("interrupted")


if __name__ == "__main__":
    main()
