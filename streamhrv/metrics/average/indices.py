"""The calculator behind the averaged beat's indices, and their declarations."""

from streamhrv.metrics.average import album, state
from streamhrv.metrics.average.averaging import BEATS, FEWEST_BEATS, SPAN_S
from streamhrv.metrics.average.measuring import ST_AFTER_MS
from streamhrv.metrics.average.tracker import EVERY_S, STALE_S, Tracker
from streamhrv.metrics.machinery.batch import Batch
from streamhrv.metrics.machinery.calculator import NEEDS_ECG, Calculator, Setup
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.sheet import Sheet
from streamhrv.model.messages import AveragedBeat, Floats
from streamhrv.model.records import Table
from streamhrv.model.rows import equal_runs

STRAP_CAUTION = "a strap's high-pass filter distorts the ST segment"
ON_T_WAVE = "at this rate the ST point lies on the T wave, which can hide a depression"
_FAITHFUL_HZ = 0.05
_STRAP_FS = 200.0
"""One lead that is sampled more slowly than this is taken to come from a strap."""


class Averager(Calculator):
    reads_waves = True

    def __init__(self, setup: Setup, names: tuple[str, ...]) -> None:
        super().__init__(setup, names)
        self.fills = state.FILLS
        self._is_filtered = setup.settings.indices.high_pass_hz > _FAITHFUL_HZ
        self._keeps_album = setup.keep_whole and not setup.settings.monitor.ward
        self._of_st = [name for name in names if name.startswith("st_")]
        self._baselines = {} if setup.st_baselines is None else setup.st_baselines
        self._tracker: Tracker | None = None

    def run(self, batch: Batch, out: Floats, sheet: Sheet) -> None:
        count = len(batch.rows_s)
        if not batch.block.ecg:
            sheet.withhold(self.names, 0, count, NEEDS_ECG)
            return
        history = batch.block.ecg.history
        if self._tracker is None or self._tracker.history is not history:
            self._tracker = Tracker(history, self._keeps_album, self._baselines)
        reasons, on_t_wave = self._tracker.follow(batch.beats, batch.rows, out)
        if not count:
            return
        for name, each_row in zip(self.fills, reasons.tolist(), strict=True):
            for first, stop, reason in equal_runs(each_row) if name in self.names else ():
                if reason:
                    sheet.withhold((name,), first, stop, state.REASONS[reason])
        for first, stop, is_on_t_wave in equal_runs(on_t_wave.tolist()):
            if is_on_t_wave:
                sheet.note(self._of_st, first, stop, ON_T_WAVE)
        for first, stop, rhythm in batch.block.rhythm.runs(batch.rows_s):
            if rhythm.no_rate:
                sheet.overrule(self.names, out, first, stop, rhythm.no_rate)
        if caution := self._caution(self._tracker):
            sheet.note(self._of_st, 0, count, caution)

    def averaged_beat(self, now_s: float) -> AveragedBeat | None:
        tracker = self._tracker
        if tracker is None or now_s - tracker.heart["measured_s"] > STALE_S:
            return None
        return self._messages(tracker, tracker.pages[-1:])[0]

    def averaged_beats(self) -> list[AveragedBeat]:
        tracker = self._tracker
        return self._messages(tracker, tracker.pages[: tracker.heart["kept"]]) if tracker else []

    def _messages(self, tracker: Tracker, pages: Table) -> list[AveragedBeat]:
        calibrated, caution = tracker.history.calibrated, self._caution(tracker)
        return [album.as_message(page, tracker.leads, calibrated, caution) for page in pages]

    def _caution(self, tracker: Tracker) -> str:
        history = tracker.history
        is_strap = self._is_filtered or (history.leads == 1 and history.fs < _STRAP_FS)
        return STRAP_CAUTION if is_strap and history.calibrated else ""


INDICES = tuple(
    Index(
        name=name,
        unit=unit,
        label=label,
        family="repolarisation",
        meaning=meaning,
        formula=formula,
        series=("ecg",),
        window=f"{SPAN_S:g} s, at most {BEATS} beats",
        calculator=Averager,
        min_beats=FEWEST_BEATS,
        every_s=EVERY_S,
        max_rejected=1.0,
        assumes_sinus=False,
    )
    for name, unit, label, meaning, formula in (
        (
            "qt_avg_ms",
            "ms",
            "QT, averaged beat",
            "QT on the average of the latest normal beats, which holds up in motion.",
            "T end − Q onset",
        ),
        (
            "qtp_avg_ms",
            "ms",
            "QT peak, averaged beat",
            "From Q onset to the T peak of the averaged beat.",
            "T peak − Q onset",
        ),
        (
            "st_uv",
            "µV",
            "ST level",
            "The averaged beat's ST segment, in the lead that has changed most.",
            f"the level {ST_AFTER_MS:g} ms after the QRS ends − the level before it",
        ),
        (
            "st_change_uv",
            "µV",
            "ST change",
            "How far the ST level has moved since the visit began. Below 0 is depression.",
            "st_uv − its mean over the visit's first six averaged beats in clean signal",
        ),
    )
)
