"""The settings for a recording: the command's, under what the page has chosen."""

from dataclasses import dataclass

import msgspec

from streamhrv.formats.recording import ReadOptions
from streamhrv.offline.study.members import Member
from streamhrv.settings import Settings
from streamhrv.settings.loading import profile_names
from streamhrv.support.errors import InputError


class Choices(msgspec.Struct, frozen=True):
    """Each is empty for what the command was started with."""

    profile: str = ""
    cleaning: str = ""
    smoothing: str = ""


@dataclass(frozen=True)
class Given:
    """The options of the command."""

    profile: str | None
    config: str | None
    overrides: tuple[str, ...]
    reading: ReadOptions

    def settings(self, choices: Choices, member: Member) -> tuple[Settings, list[str]]:
        """Also the options with which another command gets the same."""
        if choices.profile not in ("", *profile_names()):
            raise InputError(f"there is no profile {choices.profile[:60]!r}")
        chosen = {"cleaning": choices.cleaning, "smoothness_priors": choices.smoothing}
        overrides = [*self.overrides, *(f"series.{k}={v}" for k, v in chosen.items() if v)]
        own = member.recording.settings
        profile = choices.profile or member.listed.profile or self.profile
        options = [
            *(("--channel", channel) for channel in self.reading.channels),
            ("--fs", self.reading.fs),
            ("--unit", self.reading.unit),
            ("--phases", member.listed.phases),
        ]
        if own is None or profile or self.config or overrides:
            profile = profile or (own.profile if own and not self.config else None)
            own = Settings.load(profile, self.config, overrides)
            options += [("--profile", profile), ("--config", self.config)]
            options += [("--set", override) for override in overrides]
        return own, [str(word) for option in options if option[1] for word in option]
