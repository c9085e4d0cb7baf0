"""The monitor's health in Prometheus's text format. No subject is named in it."""

from collections import Counter
from typing import get_args

from streamhrv.live.monitor import Monitor
from streamhrv.model.messages import State


def metrics_text(monitor: Monitor) -> str:
    subjects = monitor.subjects.values()
    statuses = [subject.status for subject in subjects]
    states = Counter(status.state for status in statuses)
    statuses += monitor.transports.values()
    measures: dict[str, tuple[str, float | dict[str, int]]] = {
        "lag_seconds": ("How late the event loop last woke up.", monitor.lag_s),
        "clients": ("Connected websocket clients.", len(monitor.feed.clients)),
        "subjects": (
            "Subjects by state.",
            {f'{{state="{state}"}}': states[state] for state in get_args(State)},
        ),
        "warnings": ("Warnings that the page shows.", len(monitor.warnings())),
        "disk_backlog_bytes": ("Data waiting to be written.", monitor.disk.backlog_bytes),
        "samples_lost_total": (
            "Samples lost on the way in.",
            sum(s.samples_lost for s in statuses),
        ),
        "messages_refused_total": (
            "Device messages refused.",
            sum(status.messages_refused for status in statuses),
        ),
        "client_drops_total": ("Messages dropped for slow clients.", monitor.feed.dropped),
        "disk_drops_total": ("Rows and chunks that were not saved.", monitor.disk.dropped),
        "engine_restarts_total": (
            "Restarts after a fault.",
            sum(subject.faults for subject in subjects),
        ),
    }
    lines = []
    for name, (meaning, value) in measures.items():
        kind = "counter" if name.endswith("_total") else "gauge"
        lines += [f"# HELP streamhrv_{name} {meaning}", f"# TYPE streamhrv_{name} {kind}"]
        for labels, number in (value if isinstance(value, dict) else {"": value}).items():
            lines.append(f"streamhrv_{name}{labels} {number}")
    return "\n".join(lines) + "\n"
