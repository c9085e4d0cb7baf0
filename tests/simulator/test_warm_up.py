"""What a first start compiles ahead."""

from functools import partial
from pathlib import Path

from streamhrv import Settings
from streamhrv.metrics.alternans import tracker as alternans
from streamhrv.metrics.average import tracker as average
from streamhrv.model.kinds import KINDS
from streamhrv.signals.ecg.beats import analyser
from streamhrv.signals.ecg.detector import stream
from streamhrv.signals.ecg.trust import judge
from streamhrv.signals.motion import gait
from streamhrv.signals.respiration import derived
from streamhrv.simulator import warm_up


def test_the_pieces_compile_the_very_kernels_that_a_stream_calls(monkeypatch):
    kernels = (alternans._follow, average._follow, analyser._advance, judge._advance)
    kernels += (stream.detect, derived.likeliest, gait.measure)
    warm_up.rehearse([Settings.load()])
    known = [len(kernel.signatures) for kernel in kernels]
    monkeypatch.setattr(warm_up, "awaits_compiling", lambda _: True)
    for piece in warm_up.missing_pieces([Settings.load()], KINDS, is_live=True):
        piece()
    assert [len(kernel.signatures) for kernel in kernels] == known


def test_only_what_the_input_and_the_indices_need_is_compiled(monkeypatch):
    monkeypatch.setattr(warm_up, "awaits_compiling", lambda _: True)

    def names(*signals):
        settings = Settings.load(overrides={"publish.indices": ["hr_bpm"]})
        pieces = warm_up.missing_pieces([settings], signals, is_live=False)
        return {getattr(piece, "func", piece).__name__ for piece in pieces}

    assert names("rr") == {"_indices"}
    assert names("rr", "acc", "resp") == {"_indices", "_motion", "_indices_with_belt"}
    assert names("ecg") == {"_indices", "_detection", "_trust", "_beats", "_breathing"}


def test_a_piece_that_fails_holds_up_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr(warm_up, "cores", lambda: 2)
    pieces = [partial(int, "x"), partial(Path.touch, tmp_path / "done")]
    assert all(0 <= share <= 1 for share in warm_up.compile_aside(pieces, lambda: False))
    assert (tmp_path / "done").exists()
