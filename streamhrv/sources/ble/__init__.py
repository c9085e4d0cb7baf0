"""Bluetooth straps and machines: a file for each service, and one that finds the devices."""

from streamhrv.sources.ble.source import ble_source as ble_source
