"""A scenario as whole arrays with their truth, or as a recording read in blocks."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from streamhrv.formats.channels import Trace, choose_channels
from streamhrv.formats.leads import Leads
from streamhrv.formats.recording import ReadOptions, Recording, ReferenceBeats
from streamhrv.model.kinds import KINDS
from streamhrv.model.messages import Chunk, Floats, Input, Marker, Reading, Signal
from streamhrv.model.visit import Person, VisitRecord
from streamhrv.simulator.course import Course
from streamhrv.simulator.files import load_scenario
from streamhrv.simulator.gas import gas_readings, load_readings
from streamhrv.simulator.rhythm import true_beats
from streamhrv.simulator.scenario import Episode, Scenario
from streamhrv.simulator.signals import PAGE_S, Signals, first_sample


@dataclass(frozen=True, kw_only=True)
class Truth:
    """What really happened, a value per beat, with the beats that a gap or a loose lead hid."""

    time_s: Floats
    labels: NDArray[np.str_]
    q_onset_s: Floats
    t_peak_s: Floats
    t_end_s: Floats
    alternans_uv: Floats
    """The peak even-to-odd difference in the lead with the tallest T wave."""
    breath: Floats
    breathing_bpm: Floats
    effort: Floats
    """The share of the heart-rate reserve in use."""
    episodes: tuple[Episode, ...]

    @property
    def rr_ms(self) -> Floats:
        """One fewer than there are beats."""
        return 1000 * np.diff(self.time_s)

    @property
    def qt_ms(self) -> Floats:
        return 1000 * (self.t_end_s - self.q_onset_s)


@dataclass(frozen=True, kw_only=True)
class Simulation:
    fs: float
    ecg_mv: Floats
    """Of shape (samples, leads); NaN during a gap."""
    resp: Floats
    resp_fs: float
    truth: Truth
    acc_g: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """Of shape (samples, 3), at the scenario's `acc_fs`."""
    ppg: Floats = field(default_factory=lambda: np.empty(0))
    """At the scenario's `ppg_fs`."""


def simulate(scenario: Scenario | str | PathLike[str]) -> Simulation:
    """The whole of a scenario in memory."""
    scenario = _loaded(scenario)
    pages = list(Signals(scenario).pages())
    return Simulation(
        fs=scenario.fs,
        ecg_mv=np.concatenate([page.ecg_mv for page in pages]),
        resp=np.concatenate([page.resp for page in pages]),
        resp_fs=scenario.resp_fs,
        truth=_truth(scenario),
        acc_g=np.concatenate([page.acc_g for page in pages]),
        ppg=np.concatenate([page.ppg for page in pages]),
    )


def open_scenario(
    path_or_name: Scenario | str | PathLike[str], options: ReadOptions | None = None
) -> Recording:
    """A scenario of any length in flat memory. Without `options`, every lead is used."""
    scenario = _loaded(path_or_name)
    traces = [Trace(name, scenario.fs, "mV", is_ecg=True) for name in scenario.leads]
    if scenario.resp_fs:
        traces.append(Trace("RESP", scenario.resp_fs, "a.u."))
    if scenario.acc_fs:
        traces += [Trace(f"ACC_{axis}", scenario.acc_fs, "g") for axis in "XYZ"]
    if scenario.ppg_fs:
        traces.append(Trace("PPG", scenario.ppg_fs, "a.u."))
    choice = choose_channels(traces, ("all",) if options is None else options.channels)
    scales = [1.0] * len(choice.heart)
    leads = Leads(scenario.name, traces, choice.heart, choice.beside, scales, choice.signal)

    def reference() -> ReferenceBeats:
        truth = _truth(scenario)
        return ReferenceBeats(truth.time_s, tuple(truth.labels.tolist()))

    recording = leads.recording(
        "scenario",
        lambda: _inputs(scenario, leads),
        duration_s=scenario.length_s,
        reference=reference,
        simulated=True,
    )
    if scenario.gas:
        recording.visit = VisitRecord(Person(mass_kg=scenario.gas.mass_kg))
    if not isinstance(path_or_name, Scenario):
        recording.source = str(path_or_name)
    return recording


def _loaded(scenario: Scenario | str | PathLike[str]) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load_scenario(scenario)


def _truth(scenario: Scenario) -> Truth:
    course = Course(scenario)
    beats = list(takewhile(lambda b: b.time_s < scenario.length_s, true_beats(scenario, course)))
    names = ("time_s", "q_onset_s", "t_peak_s", "t_end_s", "alternans_uv", "breath", "effort")
    columns = {name: np.array([getattr(beat, name) for beat in beats]) for name in names}
    return Truth(
        **columns,
        labels=np.array([beat.label for beat in beats], dtype=str),
        breathing_bpm=course.breathing_bpm(columns["time_s"]),
        episodes=scenario.episodes,
    )


def _inputs(scenario: Scenario, leads: Leads) -> Iterator[Input]:
    notice = next(notices := _notices(scenario), None)
    for page in Signals(scenario).pages():
        while notice and (notice.time_s or 0.0) < page.start_s + PAGE_S:
            yield notice
            notice = next(notices, None)
        drawn = {"resp": page.resp, "acc": page.acc_g, "ppg": page.ppg, "ppg_beside": page.ppg}
        if leads.signal == "ecg":
            drawn["ecg"] = page.ecg_mv.take(leads.heart, axis=1)
        for signal, places in (*leads.beside.items(), (leads.signal, leads.heart)):
            fs = leads.traces[places[0]].fs
            yield from _chunks(scenario.name, signal, page.start_s, drawn[signal], fs)


def _notices(scenario: Scenario) -> Iterator[Marker | Reading]:
    parts = _markers(scenario), load_readings(scenario), gas_readings(scenario)
    return heapq.merge(*parts, key=lambda notice: notice.time_s or 0.0)


def _markers(scenario: Scenario) -> Iterator[Marker]:
    start_s = 0.0
    for stage in scenario.stages:
        if start_s >= scenario.length_s:
            return
        if stage.name:
            yield Marker(subject=scenario.name, text=stage.name, time_s=start_s)
        start_s += stage.duration_s


def _chunks(
    subject: str, signal: Signal, start_s: float, values: Floats, fs: float
) -> Iterator[Chunk]:
    """The stretches of a page that no gap took."""
    present = ~np.isnan(values if values.ndim == 1 else values[:, 0])
    edges = np.flatnonzero(np.diff(present, prepend=False, append=False)).tolist()
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        yield Chunk(
            subject=subject,
            signal=signal,
            time_s=(first_sample(start_s, fs) + start) / fs,
            values=values[start:stop],
            fs=fs,
            unit=KINDS[signal].unit or "a.u.",
        )
