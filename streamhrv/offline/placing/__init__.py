"""Lays other devices' files on a recording's time."""

from streamhrv.offline.placing.merging import with_added as with_added
