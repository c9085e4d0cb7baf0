"""Feeds a monitor from devices, and sends its results back to their networks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from streamhrv.formats.recording import ReadOptions
from streamhrv.live.monitor import Monitor
from streamhrv.live.session import Work
from streamhrv.metrics import catalogue

_TAKES_ALL = (
    "Every usable LSL stream on this network is taken, a neighbour's too. "
    "Remove those that are not yours, or name yours with --lsl NAME."
)


@dataclass(frozen=True)
class Devices:
    """An empty name stands for whatever can be found."""

    lsl_names: Sequence[str]
    mqtt_urls: Sequence[str]
    ble_names: Sequence[str]
    lsl_out: bool
    read_options: ReadOptions

    def __call__(self, monitor: Monitor) -> list[Work]:
        settings = monitor.settings
        work: list[Work] = []
        if self.lsl_names or self.lsl_out:
            from streamhrv.sources.lsl import LslOutput, lsl_source

            if self.lsl_names:
                streams = lsl_source(self.lsl_names, settings, self.read_options)
                work.append(partial(monitor.consume, streams, "LSL"))
            if "" in self.lsl_names:
                monitor.storage.notify(_TAKES_ALL)
            if self.lsl_out:
                indices = catalogue.select(settings.publish.indices)
                monitor.outputs.append(LslOutput(indices, settings.publish.every_s))
        for number, url in enumerate(dict.fromkeys(self.mqtt_urls)):
            from streamhrv.sources.mqtt import MqttOutput, mqtt_source

            origin = f"MQTT broker {number + 1}" if number else "MQTT"
            work.append(partial(monitor.consume, mqtt_source(url, settings), origin))
            monitor.outputs.append(MqttOutput(url, settings))
        if self.ble_names:
            from streamhrv.sources.ble import ble_source

            work.append(partial(monitor.consume, ble_source(self.ble_names), "Bluetooth"))
        return work
