"""Stages from a measured load.

Power leads, or else speed with grade. The load is cut into level steps of 15 s or more and straight
ramps of 90 s or more, where that leaves the least squared error, at a price for each piece that
grows with the wobble. Four or more rising steps of up to 40 s are one ramp. No load is rest, and
what follows the last heavy step at under half of it is recovery. A sensor that falls silent for
30 s ends its stage, unless it tells only of changes.
"""
