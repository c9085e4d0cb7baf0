"""Gas exchange.

Peak uptake is the highest mean over 30 s of all breaths, interpolated to each second; rows that a
cart has averaged are taken as they are. The VE/VCO2 slope runs up to VT2, or to the end of work.

1. Errant breaths are dropped. The ramp runs from 100 s after a step up in load, or 20 s after a
   gentle start, to the highest gas exchange. It needs 3 minutes and 12 readings, and no pauses.
2. VT2 is where two joined lines fit VE against VCO2 best, above 75% of the highest uptake, and
   VE/VCO2 must rise after it. Failing that, a clear second bend of VE against VO2 is given, with a
   caution.
3. VT1 is the bend of VCO2 against VO2, below VT2 and 85% of the highest uptake. The rise of VE/VO2
   checks it, and stands in for it with a caution.
4. A likely range holds 90% of the likelihood, allowing for breaths that err together.
"""
