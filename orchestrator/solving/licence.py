"""Waiting for a licence: for how long, and whether a log's words about licences are a denial at all."""

import re
import tempfile
from collections import deque
from contextlib import suppress
from pathlib import Path

from orchestrator.errors import SolverError
from orchestrator.solving.adapter import LOG
from orchestrator.solving.cache import compression
from orchestrator.solving.cache.store import Cache
from orchestrator.solving.execution.log import log_tail
from orchestrator.solving.settings import RunSettings

TRIES_IN_CHECK = 5
_TRIES_IF_LASTING = 3
_TRIES_IF_NEVER_GRANTED = 24
_TRIES = 180
_DOUBLINGS = 8
_LONGEST_WAIT = 300.0
_LOG_BYTES = 10**6
_LASTING = re.compile(
    r"(?i)not set|has expired|licen[sc]e (is )?expired|no such feature|invalid (licen[sc]e|host)"
    r"|(cannot|could not|unable to) (find|open|read) .*licen[sc]e|licen[sc]e file.* not found|not in approved list"
)
_BUSY = re.compile(r"(?i)in use|already reached|queue|try again")


class Licences:
    """What a campaign has seen of its licence. Several threads use it at once."""

    def __init__(self, settings: RunSettings, cache: Cache) -> None:
        self._first_wait, self._cache = settings.licence_wait, cache
        self._finished: deque[str] = deque(maxlen=3)
        self._stated_tries = settings.licence_tries
        self.most_tries = _TRIES
        """The limit where the study states none."""
        self.was_granted = False
        """Whether a run has had a licence since the command started."""
        self.denial = ""
        """The latest denial, unless a run has had a licence since."""

    def note_finished(self, key: str) -> None:
        """A run that ended well, now or in an earlier campaign."""
        self._finished.append(key)

    def note_granted(self) -> None:
        self.was_granted, self.denial = True, ""

    def is_banner(self, message: str, folder: Path) -> bool:
        """Whether the supposed denial, and all else that this log says of licences, is in finished runs too."""
        logs = [log for key in tuple(self._finished) if (log := self._cached_log(key)) is not None]
        lines = log_tail(folder, _LOG_BYTES).splitlines()
        said = {_plain(line) for line in (message.partition("\n")[0], *filter(_mentions_licence, lines))}
        return bool(logs) and all(said <= set(map(_plain, log.splitlines())) for log in logs)

    def wait_after(self, denials: int, message: str) -> float:
        """The seconds to wait after a run's latest denial. Raises SolverError when it is time to give up."""
        self.denial = message.partition("\n")[0]
        is_lasting = not self.was_granted and _LASTING.search(message) and not _BUSY.search(message)
        usual = _TRIES if self.was_granted or self._finished else _TRIES_IF_NEVER_GRANTED
        if denials >= (
            self._stated_tries or min(self.most_tries, _TRIES_IF_LASTING if is_lasting else usual)
        ):
            cure = (
                "Waiting is unlikely to help: check the licence's settings, and repeat the command."
                if is_lasting
                else "Repeat the command when one is free. To wait for longer, raise 'licence_tries' under 'run'."
            )
            raise SolverError(f"The solver got no licence in {denials} tries. {cure}\n{message}")
        return min(
            self._first_wait * 2.0 ** min(denials - 1, _DOUBLINGS), max(_LONGEST_WAIT, self._first_wait)
        )

    def _cached_log(self, key: str) -> str | None:
        outputs = self._cache.path(key) / "outputs"
        if (outputs / LOG).exists():
            return log_tail(outputs, _LOG_BYTES)
        with suppress(OSError), tempfile.TemporaryDirectory() as folder:
            if compression.decompress_file(outputs / (LOG + compression.SUFFIX), Path(folder, LOG)):
                return log_tail(Path(folder), _LOG_BYTES)
        return None


def _mentions_licence(line: str) -> bool:
    return "licen" in line.lower()


def _plain(line: str) -> str:
    """A banner may hold the time, or a count of seats."""
    return re.sub(r"\d+", "0", " ".join(line.split()))
