"""The rules alone, on verdicts and beats that are made up."""

import math

import pytest

from streamhrv.events.ledger import Ledger
from streamhrv.events.rule import Verdict
from streamhrv.events.watch import Watch
from streamhrv.model import records
from tests.events.signals import QUICK

CLEAN = Verdict(0, 0.5, 0, records.FIT_FOR_WAVES, 0, True, 5, -8, -8, -8, -8, math.nan, 0)
NOISY = CLEAN._replace(grade=records.FIT_FOR_NOTHING, reason=records.TOO_NOISY, readable=-3)
LOST = NOISY._replace(reason=records.NO_SIGNAL)
UNCLASSIFIED = records.LABELS.index("Q")


def ended(spells, beats=()):
    """Each spell is a verdict and its seconds, and each beat a time and a label."""
    ledger = Ledger(QUICK.events)
    watch, beats = Watch(ledger), list(beats)
    for verdict, length_s in spells:
        since_s = ledger.now_s
        for _ in range(2 * length_s):
            ledger.now_s += 0.5
            while beats and beats[0][0] < ledger.now_s:
                time_s, label = beats.pop(0)
                watch.on_beat(time_s, 430, label, verdict.grade, math.nan, 150, math.nan, 1)
            watch.on_verdict(verdict._replace(now_s=ledger.now_s, since_s=since_s))
    watch.leave_ecg(ledger.now_s)
    return [event for _, event in ledger.take() if event.end_s is not None]


def test_a_glimpse_of_beats_does_not_date_the_end_of_a_loss():
    (event,) = ended([(CLEAN, 10), (LOST, 5), (CLEAN, 1), (NOISY, 60), (CLEAN, 10)])
    assert (event.kind, event.start_s, event.end_s) == ("signal_loss", 10, 76)


@pytest.mark.parametrize(
    ("rr_s", "label", "length_s", "is_run"),
    [
        (0.43, UNCLASSIFIED, 10, False),
        (0.43, UNCLASSIFIED, 40, True),
        (0.43, records.VENTRICULAR, 10, True),
        (0.32, UNCLASSIFIED, 10, True),
    ],
)
def test_broad_waves_are_no_run_while_the_normal_beats_keep_time(rr_s, label, length_s, is_run):
    beats = [(0.43 * count, records.NORMAL) for count in range(47)]
    beats += [(0.43 * 46 + rr_s * count, label) for count in range(1, int(length_s / rr_s))]
    broad = NOISY._replace(reason=records.NO_COMPLEXES, short_run=4, long_run=4, wave_bpm=60 / rr_s)
    events = ended([(CLEAN, 20), (broad, length_s)], beats)
    assert ("ventricular_run" in [event.kind for event in events]) == is_run
