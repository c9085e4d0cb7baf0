"""An SQLite file that a monitor writes to, and that outlives being deleted meanwhile."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from streamhrv.support.whole_file import draft_of


class Database:
    """It never waits for a lock. Nothing in its process may `open` the file in another way,
    since closing that handle would drop SQLite's locks."""

    def __init__(
        self, path: Path, pragmas: str, bring_up_to_date: Callable[[sqlite3.Connection], None]
    ) -> None:
        self.path = path
        self.was_deleted = False
        self._pragmas, self._bring_up_to_date = pragmas, bring_up_to_date
        self._connection: sqlite3.Connection | None = None

    def connection(self) -> sqlite3.Connection:
        if self._connection is None:
            if not self.path.exists():
                self._create(self._bring_up_to_date)
            connection = sqlite3.connect(self.path, timeout=0, check_same_thread=False)
            try:
                connection.executescript(f"{self._pragmas} PRAGMA secure_delete = ON;")
                self._bring_up_to_date(connection)
            except BaseException:
                connection.close()
                raise
            self._connection = connection
        return self._connection

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """It survives a crash whole, or can be tried again."""
        self._restore()
        with self.connection() as connection:
            yield connection

    def close(self) -> None:
        """Back to a single file, which also opens from read-only media. It can be used again."""
        self._restore()
        if self._connection is not None:
            # While a reader has it open, the log stays beside it and keeps it whole.
            with closing(self._connection) as connection, suppress(sqlite3.OperationalError):
                self._connection = None
                connection.execute("PRAGMA journal_mode = DELETE")

    def _restore(self) -> None:
        """A deleted file can still be read through the connection that is open."""
        if self._connection is not None and not self.path.exists():
            self._create(self._connection.backup)
            self.was_deleted = True

    def _create(self, fill: Callable[[sqlite3.Connection], None]) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with draft_of(self.path) as draft:
            with closing(sqlite3.connect(draft)) as made:
                made.execute("PRAGMA journal_mode = OFF")
                fill(made)
            if self._connection is not None:
                self._connection.close()
                self._connection = None
            for ending in ("-wal", "-shm"):
                Path(f"{self.path}{ending}").unlink(missing_ok=True)
