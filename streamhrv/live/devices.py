"""Feeds a monitor from devices, and sends its results back to their networks."""

from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import dataclass
from functools import partial

from streamhrv.formats.recording import ReadOptions
from streamhrv.live.monitor import Monitor
from streamhrv.live.session import Work
from streamhrv.metrics import catalogue
from streamhrv.sources.backlog import Item
from streamhrv.sources.hub import Hub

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

        def listen(origin: str, source: Callable[..., AsyncIterator[Item]], *what: object) -> None:
            hub = monitor.hubs[origin] = Hub(origin, monitor.ready)
            work.append(partial(monitor.consume, source(*what, hub=hub), origin))

        if self.lsl_names or self.lsl_out:
            from streamhrv.sources.lsl import LslOutput, lsl_source

            if self.lsl_names:
                listen("LSL", lsl_source, self.lsl_names, settings, self.read_options)
            if "" in self.lsl_names:
                monitor.storage.notify(_TAKES_ALL)
            if self.lsl_out:
                indices = catalogue.select(settings.publish.indices)
                monitor.outputs.append(LslOutput(indices, settings.publish.every_s))
        for number, url in enumerate(dict.fromkeys(self.mqtt_urls)):
            from streamhrv.sources.mqtt import MqttOutput, mqtt_source

            listen(f"MQTT broker {number + 1}" if number else "MQTT", mqtt_source, url, settings)
            monitor.outputs.append(MqttOutput(url, settings))
        if self.ble_names:
            from streamhrv.sources.ble import ble_source

            listen("Bluetooth", ble_source, self.ble_names)
        return work
