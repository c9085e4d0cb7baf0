"""From samples to beats: filters, R peaks, waves, labels, quality and respiration."""
