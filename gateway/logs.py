"""How a process writes its log to standard error: for people, or as one JSON object a line."""

import io
import json
import logging
import os
import re
import sys
import threading
from enum import StrEnum
from textwrap import indent
from time import gmtime, strftime
from types import TracebackType
from typing import TextIO

from core.errors import BadValue
from gateway.secrets import hidden

# Worker processes inherit it.
FORMAT_VARIABLE = "ADL_GATEWAY_LOG_FORMAT"

# Text from records and clients must not move the cursor or begin a line of its own.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
_LEVELS = {"error": logging.ERROR, "warning": logging.WARNING, "skipped": logging.WARNING}


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


def one_line(text: str) -> str:
    return _CONTROLS.sub(" ", text)


def start_logging(chosen: LogFormat | None = None) -> None:
    """Without a choice, the environment decides. A second call replaces the first."""
    if chosen:
        os.environ[FORMAT_VARIABLE] = chosen
    if isinstance(sys.stderr, _JsonLines):
        sys.stderr = sys.stderr.stream
    is_json = _format() is LogFormat.JSON
    handler = _Handler(sys.stderr)
    handler.setFormatter(_Json() if is_json else _Text(datefmt="%Y-%m-%dT%H:%M:%S"))
    root = logging.getLogger()
    root.handlers = [each for each in root.handlers if not isinstance(each, _Handler)]
    logging.basicConfig(handlers=[handler])
    if handler not in root.handlers:
        # A program that runs the command within itself has its own log.
        return
    logging.captureWarnings(is_json)
    sys.excepthook = _log_crash
    threading.excepthook = lambda ended: _log_crash(ended.exc_type, ended.exc_value, ended.exc_traceback)
    if is_json:
        sys.stderr = _JsonLines(sys.stderr, "stderr")


def log_standard_output() -> None:
    """For a process whose output is no result: service managers put both streams into one log."""
    if isinstance(sys.stderr, _JsonLines):
        sys.stdout = _JsonLines(sys.stdout, "stdout")


def write_json_line(line: str) -> None:
    """To standard error as it is, in either format."""
    stream = sys.stderr.stream if isinstance(sys.stderr, _JsonLines) else sys.stderr
    stream.write(f"{line}\n")
    stream.flush()


def _format() -> LogFormat:
    try:
        return LogFormat(os.environ.get(FORMAT_VARIABLE, "").strip().lower() or LogFormat.TEXT)
    except ValueError:
        raise BadValue(f"the environment variable {FORMAT_VARIABLE} is neither text nor json") from None


def _log_crash(kind: type[BaseException], error: BaseException | None, stack: TracebackType | None) -> None:
    if error and kind is not SystemExit:
        logging.getLogger("gateway").critical("an unexpected failure", exc_info=(kind, error, stack))


class _Handler(logging.StreamHandler[TextIO]):
    """Told apart from those of a program that embeds the gateway."""


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        message = one_line(hidden(record.getMessage()))
        line = f"{self.formatTime(record, self.datefmt)} {record.levelname} {message}"
        if not record.exc_info:
            return line
        # Indented, so that no line of an exception's message passes for an entry.
        traceback = hidden(self.formatException(record.exc_info)).split("\n")
        return f"{line}\n" + indent("\n".join(map(one_line, traceback)), "  ")


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": f"{strftime('%Y-%m-%dT%H:%M:%S', gmtime(record.created))}.{int(record.msecs):03}+00:00",
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": hidden(record.getMessage()),
        }
        if record.exc_info:
            entry["traceback"] = hidden(self.formatException(record.exc_info))
        return json.dumps(entry)


class _JsonLines(io.TextIOBase):
    """Makes an entry of each line that is printed, by a command, a library or a plug-in."""

    def __init__(self, stream: TextIO, name: str) -> None:
        self.stream = stream
        self._name = name
        self._unfinished = threading.local()

    def write(self, text: str) -> int:
        *lines, self._unfinished.text = (getattr(self._unfinished, "text", "") + text).split("\n")
        for line in filter(str.strip, lines):
            label, _, rest = line.partition(": ")
            level = _LEVELS.get(label.lower(), logging.INFO)
            message = rest if rest and label.lower() in ("error", "warning") else line
            record = logging.LogRecord(self._name, level, "", 0, message, None, None)
            self.stream.write(f"{_Json().format(record)}\n")
            self.stream.flush()
        return len(text)

    def fileno(self) -> int:
        return self.stream.fileno()
