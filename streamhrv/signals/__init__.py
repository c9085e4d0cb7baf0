"""A folder for each kind of signal."""
