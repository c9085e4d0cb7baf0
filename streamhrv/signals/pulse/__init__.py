"""The pulse wave.

A beat is the steepest point of the upstroke, announced about 0.4 s later. It is trusted when it and
most of the last seven have the usual shape, and it is not in time with the movement. Every beat is
labelled `Q`, and an untrusted one has a `quality` of 0. Where movement hides the beats, the rate
comes from the wave's spectrum if that is clear, and no variability is given.

Beside an ECG, `pulse_arrival_ms` is the median time from R peak to upstroke over 10 s. A pulse that
keeps its rate and size holds back asystole and fibrillation until 3 s after its last regular beat.
"""
