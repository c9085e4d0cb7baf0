"""Typed settings: a profile, then a file, then single overrides."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Self

from msgspec.structs import replace

from streamhrv.settings import limits, loading
from streamhrv.settings.alternans import AlternansSettings
from streamhrv.settings.detector import DetectorSettings
from streamhrv.settings.devices import LslSettings, MqttSettings
from streamhrv.settings.events import EventSettings
from streamhrv.settings.indices import (
    IndexSettings,
    PublishSettings,
    SeriesSettings,
    WindowSettings,
)
from streamhrv.settings.monitor import MonitorSettings
from streamhrv.settings.protocol import ProtocolSettings
from streamhrv.settings.respiration import RespirationSettings
from streamhrv.settings.section import Section


class Settings(Section, frozen=True):
    """Everything that can change a result. Build one with `Settings.load`."""

    profile: str = "none"
    window: WindowSettings = WindowSettings()
    series: SeriesSettings = SeriesSettings()
    publish: PublishSettings = PublishSettings()
    indices: IndexSettings = IndexSettings()
    detector: DetectorSettings = DetectorSettings()
    alternans: AlternansSettings = AlternansSettings()
    respiration: RespirationSettings = RespirationSettings()
    events: EventSettings = EventSettings()
    protocol: ProtocolSettings = ProtocolSettings()
    monitor: MonitorSettings = MonitorSettings()
    lsl: LslSettings = LslSettings()
    mqtt: MqttSettings = MqttSettings()

    @classmethod
    def load(
        cls,
        profile: str | None = None,
        config: str | PathLike[str] | None = None,
        overrides: Mapping[str, object] | Iterable[str] = (),
    ) -> Self:
        """Read a profile (by default `rest`), a TOML file or a summary, and overrides.

        Later ones win. Overrides are `{"window.beats": 300}` or `["window.beats=300"]`.
        """
        return loading.load(cls, profile, config, overrides)

    def with_limits(self, values: Mapping[str, object]) -> Self:
        """These settings with other alarm limits, such as `{"tachycardia.above_bpm": 140}`."""
        return replace(self, events=limits.changed(self.events, values))
