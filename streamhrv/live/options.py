"""How a monitor is run, apart from the settings that shape its results."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from streamhrv.model.visit import VisitRecord


@dataclass(frozen=True, kw_only=True)
class LiveOptions:
    host: str = "127.0.0.1"
    port: int = 8765
    open_browser: bool = False
    out: Path | None = None
    record: Path | None = None
    require_token: bool = False
    tls_cert: Path | None = None
    tls_key: Path | None = None
    exit_at_end: bool = False


@dataclass(frozen=True)
class About:
    """Where a subject's data comes from."""

    source: str
    simulated: bool = False
    duration_s: float | None = None
    start: datetime | None = None
    record: VisitRecord = field(default_factory=VisitRecord)
    """What people added to a stored recording that is played again."""
    input: dict[str, object] = field(default_factory=dict)
    """A played file's checksums and leads."""
