"""Alarms against reference annotations and simulated truth: `python -m benchmarks.events`."""

from collections import Counter

import msgspec
import numpy as np

import streamhrv
from benchmarks.events_scores import (
    alarm_delays,
    false_alarms,
    seconds_by_outcome,
    sensitivity_and_specificity,
    ventricular_runs,
)
from benchmarks.watching import each_record, profile, run_parts, watch_ecg, watch_intervals
from public_data.folds import FOLDS, held_out
from public_data.intervals import intervals
from public_data.records import read_records
from streamhrv.settings.events import ALARMS
from streamhrv.simulator import load_scenario, open_scenario

EVENT_OF_EPISODE = {"atrial_fibrillation": "irregular_rhythm", "loose_lead": "signal_loss"}


def each_series(database, is_held_out):
    for index, series in enumerate(intervals(database)):
        if is_held_out:
            with held_out(index % FOLDS):
                yield series
        else:
            yield series


def atrial(all_series, profile_name="bedside"):
    """Sensitivity and specificity of `irregular_rhythm`, by time."""
    seconds = 0
    for series in all_series:
        events = watch_intervals(series.rr_ms, profile(profile_name)).of_kind("irregular_rhythm")
        episodes_s = [span[:2] for span in series.rhythms if span[2] == "AFIB"]
        seconds += seconds_by_outcome(events, episodes_s, series.rr_ms.sum() / 1000)
    return sensitivity_and_specificity(seconds)


def ventricular(records, kinds=("ventricular_fibrillation",)):
    """The delay of each episode's alarm, and the false alarms by record, on the first lead."""
    delays_s, false = [], Counter()
    for record in records:
        events = watch_ecg(record.ecg[:, 0], record.fs).of_kind(*kinds)
        delays_s += alarm_delays(events, record.notes.flutter_s)
        false[record.name] = false_alarms(events, record.notes.flutter_s)
    return np.array(delays_s), +false


def hourly(all_series):
    """Events an hour, by kind."""
    hours, counts = 0, Counter()
    for series in all_series:
        hours += series.rr_ms.sum() / 3.6e6
        counts.update(event.kind for event in watch_intervals(series.rr_ms).events)
    return Counter({kind: count / hours for kind, count in counts.items()})


def scenario_events(scenario):
    settings = streamhrv.Settings.load("bedside", overrides={"publish.indices": ["twa_uv"]})
    return streamhrv.analyze(open_scenario(scenario), settings).events


def scenario_delays(scenario, events):
    """By kind of event: how long after its episode began each was raised."""
    episodes = [it for it in scenario.episodes if it.kind != "fall"]  # It has no alarm.
    kinds = {EVENT_OF_EPISODE.get(it.kind, it.kind): it.start_s for it in episodes}
    return {
        kind: [event.raised_s - start_s for event in events if event.kind == kind]
        for kind, start_s in kinds.items()
    }


def print_atrial(is_held_out):
    for name in ("bedside", "exercise"):
        shares = atrial(each_series("afdb", is_held_out), name)
        print("afdb under {}: sensitivity {:.1f}%, specificity {:.1f}%".format(name, *shares))


def print_ventricular(is_held_out):
    delays_s, false = ventricular(each_record("cudb", is_held_out))
    print(f"cudb: {(delays_s <= 10).sum()} of {len(delays_s)} episodes alarmed within 10 s")
    print(f"  median {np.median(delays_s):.1f} s; alarms outside the episodes: {dict(false)}")
    kinds = "ventricular_fibrillation", "ventricular_run"
    delays_s, _ = ventricular(each_record("cudb", is_held_out), kinds)
    print(f"  {(delays_s <= 10).sum()} if the alarm of a run counts too")


def print_arrhythmia(is_held_out):
    delays_s, false, seconds, alarms = [], Counter(), 0, Counter()
    for record in each_record("mitdb", is_held_out):
        found, notes = watch_ecg(record.ecg[:, 0], record.fs), record.notes
        events, runs_s = found.of_kind("ventricular_run"), ventricular_runs(notes)
        delays_s += alarm_delays(events, runs_s)
        false["run"] += false_alarms(events, [*runs_s, *notes.flutter_s])
        false["fib"] += false_alarms(found.of_kind("ventricular_fibrillation"), notes.flutter_s)
        irregular = found.of_kind("irregular_rhythm")
        seconds += seconds_by_outcome(irregular, notes.spans_s("AFIB"), record.duration_s)
        alarms[record.name] = sum(it.priority in ("medium", "high") for it in found.events)
    print(f"mitdb: {np.isfinite(delays_s).sum()} of {len(delays_s)} runs alarmed")
    print(f"  false alarms: {false['run']} of a run, {false['fib']} of fibrillation")
    print("  atrial fibrillation: {:.1f}%, {:.1f}%".format(*sensitivity_and_specificity(seconds)))
    print(f"  most alarms of medium or high priority: {dict(alarms.most_common(4))}")


def print_noise(_):
    for record in read_records("nstdb"):
        counts = Counter(event.kind for event in watch_ecg(record.ecg[:, 0], record.fs).events)
        print(f"nstdb {record.name}: {dict(counts)}")


def print_healthy(is_held_out):
    for database in ("nsr2db", "nsrdb", "fantasia", "actes"):
        rates = hourly(each_series(database, is_held_out))
        both = rates["anomaly"] + rates["irregular_rhythm"]
        each = ", ".join(f"{kind} {rates[kind]:.3f}" for kind in ALARMS if rates[kind])
        print(f"{database}: anomaly and irregular_rhythm {both:.2f} an hour ({each})")


def print_scenarios(_):
    delays_s = {}
    for seed in range(5):
        scenario = msgspec.structs.replace(load_scenario("alarms"), seed=seed)
        for kind, found_s in scenario_delays(scenario, scenario_events(scenario)).items():
            delays_s.setdefault(kind, []).append(np.round(found_s, 1).tolist())
    for kind, by_seed in delays_s.items():
        print(f"{kind:26}raised after {by_seed} s")


PARTS = {
    "atrial": print_atrial,
    "ventricular": print_ventricular,
    "arrhythmia": print_arrhythmia,
    "noise": print_noise,
    "healthy": print_healthy,
    "scenarios": print_scenarios,
}

if __name__ == "__main__":
    run_parts(PARTS, __doc__)
