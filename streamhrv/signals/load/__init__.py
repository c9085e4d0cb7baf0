"""Power, speed and grade: the steps and ramps of a test."""
