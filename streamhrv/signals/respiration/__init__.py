"""Respiration.

A belt is read at each R time by cubic interpolation. A breath is a swing, smoothed at 1 Hz, of at
least 30% of the recent ones; while none comes that falls to 12%, and after two minutes the size is
learned afresh. The rate is withheld after 12 s of stillness, and apnea can then be raised, but not
on a belt that is flat for 6 s or absent for 10 s. The ECG never waits for the belt: a late value
misses its beat's row, but still enters `rr_resp_avo`.

Without a belt, `resp` is the size of each normal QRS less its slow baseline. Every 4 s a network
finds the rate, from 4 to 70 a minute and below half the heart rate, in the spectra of the QRS's
size, slopes and lean, the interval and the baseline. The baseline is read four times a beat, which
tells steps from breaths. No apnea is raised, and a belt that dies is not replaced by the ECG.
"""

from streamhrv.signals.respiration.tracker import RespirationTracker as RespirationTracker
