"""Where the profiles, the page and the scenarios are, in a wheel or in a checkout."""

from pathlib import Path
from typing import Literal


def bundled(folder: Literal["configs", "dashboards", "replay"]) -> Path:
    package = Path(__file__).parents[1]
    installed = package / "_bundled" / folder
    return installed if installed.is_dir() else package.parent / folder
