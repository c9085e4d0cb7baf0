"""Acceleration: how much a person moves, and at what rate they step."""
