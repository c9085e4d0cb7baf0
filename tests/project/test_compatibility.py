"""A program written against one release works in every later one."""

import json
from urllib.request import ProxyHandler, build_opener

from tests.live.process import MonitorProcess, ask, wait_for
from tests.project.surface import broken, promised
from tests.support import run_cli

COLUMNS = {
    "beats.csv": "beat,time_s,emitted_s,rr_ms,label,used,q_onset_s,t_peak_s,t_end_s,qt_ms,qtp_ms,"
    "di_ms,qrs_amp_mv,t_amp_mv,resp,quality",
    "indices.csv": "time_s,beat,hr_bpm",
    "events.csv": "start_s,end_s,raised_s,kind,detail",
}
SUMMARY = (
    "format version source simulated start settings duration_s beats indices whole regions "
    "channels warnings complete thresholds stages peak_hr_bpm recovery_60s_bpm recovery_120s_bpm "
    "rest_against_exercise"
)
SENT = {
    "hello": "protocol version profile can_control subjects catalogue",
    "status": "subject state samples_lost messages_refused detail",
    "samples": "subject signal time_s fs unit values",
}
ANSWERED = {
    "monitor": "replay warnings subjects compiled_share",
    "history": "time_s values indices beats events samples",
    "alternans": "time_s start_ms step_ms even_uv odd_uv spectrum_uv2",
    "regions": "regions",
    "visibility": "rr_ms edges in_pct out_pct",
    "alpha_crossings": "falls",
    "exercise": "stages thresholds peak_hr_bpm recovery_60s_bpm recovery_120s_bpm",
}


def test_every_promised_name_is_still_there():
    assert not broken(promised())


def test_a_broken_promise_is_found():
    lines = {"streamhrv.Engine.gone", "streamhrv.Engine.push(gone at 1)", "index gone", "event gap"}
    assert broken(lines) >= lines - {"event gap"}
    assert any(line.endswith("required)") for line in broken(lines))


def test_the_result_files_keep_their_columns_and_keys(tmp_path):
    run_cli("analyze", "exercise", "--profile", "exercise", "--out", tmp_path, check=True)
    for name, columns in COLUMNS.items():
        assert (tmp_path / "exercise" / name).read_text(encoding="utf-8").startswith(columns)
    summary = json.loads((tmp_path / "exercise" / "summary.json").read_bytes())
    assert summary.keys() >= set(SUMMARY.split())
    assert summary["indices"]["hr_bpm"].keys() >= {"mean", "median", "min", "max", "n"}
    assert summary["thresholds"]["vt1"].keys() >= {"time_s", "hr_bpm", "method"}
    assert summary["regions"]["rmssd"][0].keys() >= {"start_s", "end_s", "score"}


def test_the_feed_and_the_routes_keep_their_names():
    with MonitorProcess("replay", "rest", "--speed", 20) as monitor, monitor.connect() as client:
        for kind, fields in SENT.items():
            message = wait_for(client, lambda message, kind=kind: message["type"] == kind)
            assert message.keys() >= set(fields.split()), kind
        for kind, fields in ANSWERED.items():
            assert ask(client, kind, subject="rest").keys() >= set(fields.split()), kind
        files = (*COLUMNS, "summary.json", "report.html")
        for route in ("", "healthz", "metrics", *(f"download/{f}?subject=rest" for f in files)):
            with build_opener(ProxyHandler({})).open(monitor.url + route) as response:
                assert response.status == 200
