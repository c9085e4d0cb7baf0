"""Errors, compilation, networks and text: nothing here knows of hearts."""
