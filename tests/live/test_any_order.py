"""Two clients, a device and crashes, in any order, against a plain model of whose everything is."""

import asyncio
import itertools
import tempfile
from collections import Counter
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule

from streamhrv.model.messages import Chunk
from streamhrv.store.database import Database
from streamhrv.store.stored import StoredRecording
from tests.live.desk import Desk

clients = st.sampled_from([0, 1])
crashes = st.sampled_from([None] * 8 + [0, 1, 2, 3, 4, 6])
"""After how many more writes the process dies, if it does."""
IN_DOUBT = "in doubt"
_transaction = Database.transaction


class Crash(Exception):
    pass


class Visits(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder, self.runner = tempfile.TemporaryDirectory(), asyncio.Runner()
        self.numbers, self.writes_left, self.databases = itertools.count(1), None, set()
        self.patch = patch.object(Database, "transaction", lambda db: self.transaction(db))
        self.patch.start()
        self.open, self.last, self.is_in_doubt = 0, 0, False
        self.seen, self.sent = [0, 0], [None, None]
        """Each client's idea of the open visit, and its last command."""
        self.samples, self.entries, self.safe, self.lost = {}, {}, set(), set()
        """Whose each is; the samples that must outlive a crash, and those that need not."""
        self.start()
        self.send(2)
        self.deliver(2, None)
        self.write(None)

    @contextmanager
    def transaction(self, database):
        self.databases.add(database)
        if self.writes_left == 0:
            raise Crash
        with _transaction(database) as connection:
            yield connection
        self.writes_left = self.writes_left and self.writes_left - 1

    def start(self):
        async def opened():
            return Desk(
                Path(self.folder.name), "bedside", {"publish.indices": ["hr_bpm"]}, out=False
            )

        self.desk, self.backlog = self.runner.run(opened()), []
        self.desk.monitor.hubs["MQTT"] = self

    waited_s = 0.0

    def take_waiting(self, _):
        waiting, self.backlog = self.backlog, []
        return waiting

    def survives(self, work, crash):
        """After a crash nothing more is written, and a new monitor takes the folder as it is."""
        self.writes_left = crash
        with suppress(Crash):
            self.runner.run(work)
        self.writes_left = None
        if crash is not None:
            for database in self.databases:
                database._connection = database._connection and database._connection.close()
            self.lost |= self.samples.keys() - self.safe
            self.start()
        return crash is None

    @rule(count=st.integers(1, 4))
    def send(self, count):
        for _ in range(count):
            values = np.array([700 + next(self.numbers) / 64])
            chunk = Chunk(subject="strap", signal="rr", time_s=self.desk.source_s, values=values)
            self.desk.source_s = chunk.end_s
            self.backlog.append(chunk)
            self.samples[values[0]] = IN_DOUBT if self.is_in_doubt else self.open

    @rule(count=st.integers(1, 8), crash=crashes)
    def deliver(self, count, crash):
        async def source():
            for _ in range(min(count, len(self.backlog))):
                yield self.backlog.pop(0)

        self.survives(self.desk.monitor.consume(source(), "MQTT"), crash)

    @rule(crash=crashes)
    def write(self, crash):
        async def written():
            await self.desk.monitor.disk.flush()
            self.desk.subject.drop_saved_segments()
            for key in list(self.desk.monitor.filing._due):
                await self.desk.monitor.filing._try(key)

        fed = self.samples.keys() - self.lost
        if self.survives(written(), crash):
            self.safe |= fed - {chunk.values[0] for chunk in self.backlog}

    @precondition(lambda self: self.open and not self.is_in_doubt)
    @rule()
    def come_back(self):
        self.send(1)
        self.deliver(len(self.backlog), None)
        self.desk.source_s += 300
        self.is_in_doubt = True
        self.send(2)
        self.deliver(2, None)
        assert self.runner.run(self.desk.facts())["away_s"] > 299

    @rule(client=clients)
    def look(self, client):
        self.seen[client] = self.runner.run(self.desk.facts())["visit"]["number"]
        assert self.seen[client] == self.open

    def command(self, client, crash, is_taken, kind, **fields):
        """A client that gets no answer sends the same again."""
        message = {"request_id": next(self.numbers), "visit": self.seen[client], **fields}
        if crash is not None:
            self.survives(self.desk.ask(kind, **message), crash)
        reply = self.runner.run(self.desk.ask(kind, **message))
        assert reply["type"] == ("done" if is_taken else "error"), reply
        self.sent[client] = (kind, message, reply) if is_taken else None
        return is_taken

    def settle(self, visit):
        for owners in (self.samples, self.entries):
            owners |= {key: visit for key, owner in owners.items() if owner == IN_DOUBT}
        self.is_in_doubt = False

    @rule(client=clients, crash=crashes, since_return=st.booleans())
    def begin(self, client, crash, since_return):
        new, is_taken = self.last + 1, self.open in (0, self.seen[client])
        person = {"name": str(new)}
        if self.command(client, crash, is_taken, "begin", person=person, since_return=since_return):
            self.settle(new if since_return else 0)
            self.open = self.last = self.seen[client] = new

    @precondition(lambda self: self.open)
    @rule(client=clients, crash=crashes)
    def end(self, client, crash):
        if self.command(client, crash, self.seen[client] == self.open, "end"):
            self.settle(0)
            self.open = 0

    @precondition(lambda self: self.is_in_doubt)
    @rule(client=clients, crash=crashes)
    def same_person(self, client, crash):
        if self.command(client, crash, self.seen[client] == self.open, "same_person"):
            self.settle(self.open)

    @rule(client=clients, crash=crashes)
    def take_up_again(self, client, crash):
        if self.command(client, crash, self.seen[client] and not self.open, "resume"):
            self.open = self.seen[client]

    @rule(client=clients, crash=crashes, before_return=st.booleans())
    def enter(self, client, crash, before_return):
        text, visit = f"note {next(self.numbers)}", self.seen[client]
        self.command(client, crash, True, "note", text=text, before_return=before_return)
        is_doubted = self.is_in_doubt and visit == self.open and not before_return
        self.entries[text] = IN_DOUBT if is_doubted else visit

    @rule(client=clients)
    def repeat(self, client):
        if self.sent[client] is not None:
            kind, message, reply = self.sent[client]
            assert self.runner.run(self.desk.ask(kind, **message)) == reply

    def teardown(self):
        try:
            if self.is_in_doubt:
                self.look(0)
                self.same_person(0, None)
            self.write(None)
            self.runner.run(self.desk.monitor.close())
            self.check()
        finally:
            self.patch.stop()
            self.runner.close()
            self.folder.cleanup()

    def check(self):
        samples, entries, visits = [], [], []
        for path in Path(self.folder.name).glob("record/*.sqlite"):
            stored = StoredRecording(path)
            visits.append(visit := int(stored.visit.person.name) if stored.visit.person else 0)
            chunks = list(stored.sent())
            samples += [(chunk.values[0], visit) for chunk in chunks]
            entries += [(e.text, visit) for e in stored.visit.entries if e.kind == "note"]
            assert all(a.end_s <= b.time_s + 1e-6 for a, b in itertools.pairwise(chunks))
            assert len(list(stored.beats())) == len(chunks)
        assert sorted(filter(None, visits)) == [*range(1, self.last + 1)]
        assert Counter(entries) == Counter(self.entries.items())
        assert len(dict(samples)) == len(samples)
        assert dict(samples).items() <= self.samples.items()
        assert dict(samples).keys() >= self.safe


TestVisits = Visits.TestCase
TestVisits.settings = settings(max_examples=40, stateful_step_count=30)
