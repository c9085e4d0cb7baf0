"""How streams are read and whose they are, from their descriptions alone."""

import numpy as np
import pytest

from streamhrv.formats.recording import ReadOptions
from streamhrv.sources.lsl.library import Stream, StreamChannel
from streamhrv.sources.lsl.plan import plan_for, publisher
from streamhrv.sources.lsl.reader import bursts
from streamhrv.sources.lsl.roster import EVERYONE, Roster

POLAR = Stream(name="PolarBand", type="ECG", source_id="myuid2424", fs=130)
RR = Stream(name="RR Polar H10 1A2B", type="Markers")
BCI = Stream(name="obci_eeg1", type="EEG", source_id="openbcigui", fs=250, channel_count=8)
SENSORS = (StreamChannel("RESPBIT0", "%", "RESP"), StreamChannel("ECGBIT1", "mV", "ECG"))


def opensignals(channels):
    mac = "98:D3:41:FD:50:0F"
    return Stream(name="OpenSignals", type=mac, fs=1000, channel_count=3, channels=channels)


def read(stream, named=False, **options):
    plan = plan_for(stream, ReadOptions(**options), named)
    return plan.use and (plan.use, plan.channels, plan.scales, plan.unit)


def test_the_four_publishers():
    names = [publisher(stream) for stream in (POLAR, RR, opensignals(()), BCI)]
    assert names == ["PolarBand2lsl", "RRStreamer", "OpenSignals", "OpenBCI GUI"]
    assert read(POLAR) == ("ecg", (0,), (0.001,), "mV")
    assert read(RR) == ("rr", (0,), (1.0,), "ms")
    assert read(Stream(name="HR Polar H10 1A2B", type="Markers"), named=True) is None
    assert read(BCI) is None
    assert read(BCI, named=True) == ("ecg", (0,), (0.001,), "mV")


@pytest.mark.parametrize("counter", [(), (StreamChannel("nSeq"),)])
def test_opensignals_counter_is_passed_over_whether_described_or_not(counter):
    plan = plan_for(opensignals(counter + SENSORS), ReadOptions(), False)
    assert (plan.channels, plan.beside[0].channels, plan.unit) == ((2,), (1,), "mV")
    raw = opensignals((*counter, StreamChannel("RAW0"), StreamChannel("RAW1")))
    assert read(raw, named=True) == ("ecg", (1,), (1.0,), "counts")


def test_the_user_overrides_channel_unit_and_rate():
    assert read(BCI, named=True, channels=("3", "4"), unit="V")[1:3] == ((3, 4), (1000, 1000))
    assert read(RR, unit="1/1024")[2] == (1000 / 1024,)
    assert read(RR, unit="uV")[2] == (1.0,)
    assert plan_for(Stream(name="a", type="ECG"), ReadOptions(fs=200), False).fs == 200


@pytest.mark.parametrize(
    ("stream", "options", "said"),
    [
        (Stream(name="a", type="ECG"), {}, "give --fs"),
        (Stream(name="a", type="ECG", fs=1e9), {}, "50 to 20000 Hz"),
        (Stream(name="a", type="ECG", fs=250, channel_count=10**6), {}, "channels"),
        (Stream(name="a", type="EEG", fs=250, channel_count=4), {}, "--channel"),
        (POLAR, {"channels": ("V5",)}, "V5 is not a channel"),
    ],
)
def test_an_unusable_stream_says_why(stream, options, said):
    plan = plan_for(stream, ReadOptions(**options), named=True)
    assert (plan.use, plan.is_fault, said in plan.why) == (None, True, True)


def test_a_pull_is_cut_where_its_stamps_jump():
    stamps_s = np.concatenate((np.arange(10) / 130, np.full(73, 0.6), np.full(73, 1.16)))
    assert bursts(stamps_s, 130) == [(0, 10), (10, 83), (83, 156)]


def ecg(name, uid=None):
    return Stream(name=name, type="ECG", fs=130, uid=uid or name, source_id="shared")


def belt(name):
    return Stream(name=name, type="Respiration", fs=10, uid=name)


def markers(name):
    return Stream(name=name, type="Markers", is_text=True, uid=name)


def owners(*streams, wanted=(), subjects=None):
    roster = Roster(wanted, ReadOptions(), subjects or {})
    entries = [roster.add(stream, 0.0) for stream in streams]
    roster.assign(0.0)
    return [entry.subject for entry in entries]


def test_a_belt_goes_only_where_it_clearly_belongs():
    assert owners(ecg("Polar"), belt("Vernier")) == ["Polar", "Polar"]
    assert owners(ecg("Ann"), ecg("Bo"), belt("Vernier"))[2] is None
    assert owners(ecg("Ann"), ecg("Bo"), belt("Vernier"), wanted=["Ann"]) == ["Ann", None, None]
    assert owners(ecg("Ann ECG"), ecg("Bo ECG"), belt("bo_resp"))[2] == "Bo ECG"
    assert owners(ecg("Ann"), belt("Ann resp"), belt("Bo resp")) == ["Ann", "Ann", None]
    given = {"H10": "bed 2", "Vernier": "bed 2"}
    assert owners(ecg("Ann"), ecg("H10"), belt("Vernier"), subjects=given)[1:] == ["bed 2"] * 2


def test_a_belt_does_not_pass_to_someone_else_when_its_wearers_ecg_stops():
    roster = Roster(["Ann"], ReadOptions(), {})
    _, bo, his_belt = (roster.add(each, 0.0) for each in (ecg("Ann"), ecg("Bo"), belt("Bo resp")))
    bo.alive = False
    roster.assign(1.0)
    assert his_belt.subject is None


def test_markers_go_to_their_namesake_or_to_everyone():
    found = owners(ecg("Ann"), ecg("Bo"), markers("Bo markers"), markers("PsychoPy"))
    assert found[2:] == ["Bo", EVERYONE]


def test_an_outlet_that_restarts_at_once_is_no_twin():
    roster = Roster([], ReadOptions(), {})
    old = roster.add(ecg("a", "1"), 0.0)
    roster.assign(0.0)
    old.alive = False
    new = roster.add(ecg("a", "2"), 0.5)
    roster.assign(0.5)
    assert new.subject == "a"


@pytest.mark.parametrize(("fate", "subject"), [("dies", "a"), ("sends", "a-2"), ("idles", "a-2")])
def test_a_look_alike_takes_over_only_from_an_outlet_that_has_gone(fate, subject):
    roster = Roster([], ReadOptions(), {})
    old = roster.add(ecg("a", "1"), 0.0)
    roster.assign(0.0)
    new = roster.add(ecg("a", "2"), 50.0)
    roster.assign(50.0)
    assert new.subject is None
    old.alive, old.heard_s = fate != "dies", 52.0 if fate == "sends" else 49.0
    roster.assign(55.0)
    assert new.subject == subject
