"""The monitor's health for Prometheus. No subject is named in it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from streamhrv.live.monitor import Monitor
from streamhrv.model.messages import State


@dataclass
class Health(Collector):
    monitor: Monitor

    def collect(self) -> Iterator[Metric]:
        monitor, subjects = self.monitor, self.monitor.subjects.values()
        states = GaugeMetricFamily("streamhrv_subjects", "Subjects by state.", labels=["state"])
        for state in get_args(State):
            states.add_metric([state], sum(each.status.state == state for each in subjects))
        yield states
        for name, meaning, value in (
            ("lag_seconds", "How late the event loop last woke up.", monitor.lag_s),
            ("clients", "Connected websocket clients.", len(monitor.feed.clients)),
            ("warnings", "Warnings that the page shows.", len(monitor.warnings())),
            ("disk_backlog_bytes", "Data waiting to be written.", monitor.disk.backlog_bytes),
        ):
            yield GaugeMetricFamily(f"streamhrv_{name}", meaning, value)
        statuses = [*(each.status for each in subjects), *monitor.transports.values()]
        lost = sum(status.samples_lost for status in statuses)
        refused = sum(status.messages_refused for status in statuses)
        for name, meaning, count in (
            ("samples_lost", "Samples lost on the way in.", lost),
            ("messages_refused", "Device messages refused.", refused),
            ("client_drops", "Messages dropped for slow clients.", monitor.feed.dropped),
            ("disk_drops", "Rows and chunks that were not saved.", monitor.disk.dropped),
            ("engine_restarts", "Restarts after a fault.", sum(each.faults for each in subjects)),
        ):
            yield CounterMetricFamily(f"streamhrv_{name}_total", meaning, count)
