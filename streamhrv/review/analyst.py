"""The one thread on which recordings are analysed, a step at a time, the newest wish first."""

import logging
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import TypeAlias

from streamhrv.support.errors import InputError

Work: TypeAlias = Generator[None, None, None]


class Analyst:
    def __init__(self) -> None:
        self._works: dict[object, Work] = {}
        self._questions = 0
        self._changed = threading.Condition()
        threading.Thread(target=self._run, daemon=True).start()

    def start(self, key: object, work: Work, ended: Callable[[str], None]) -> None:
        """In place of any other work under this key. `ended` is told why it failed, or nothing."""
        with self._changed:
            self._works.pop(key, None)
            self._works[key] = _reporting(work, ended)
            self._changed.notify()

    def drop(self, key: object) -> None:
        with self._changed:
            self._works.pop(key, None)

    @contextmanager
    def standing_back(self) -> Iterator[None]:
        """Python runs one thread at a time, and a person is waiting for the other."""
        with self._changed:
            self._questions += 1
        try:
            yield
        finally:
            with self._changed:
                self._questions -= 1
                self._changed.notify()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._works and not self._questions)
                key, work = next(reversed(self._works.items()))
            if next(work, True):
                with self._changed:
                    if self._works.get(key) is work:
                        del self._works[key]
            del work


def _reporting(work: Work, ended: Callable[[str], None]) -> Work:
    try:
        yield from work
        ended("")
    except (InputError, OSError) as error:
        ended(str(error))
    except Exception as error:
        logging.getLogger(__name__).exception("a recording could not be analysed")
        ended(f"internal error: {error!r}")
