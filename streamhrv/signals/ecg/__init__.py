"""Beats and waves in an ECG.

1. Mains hum is subtracted. Each summit of the slope's energy, at 125 Hz, is a candidate, so scale
   and polarity do not matter.
2. One network weighs its waveform and its likeness to running templates, in every lead. Unless
   that settles it, a second adds the rhythm. The R time is where the template fits best.
3. Twice a second, a network judges each lead's last four seconds: whether the beats are right, and
   whether it shows a run, fibrillation or lost contact. Waves must also repeat from beat to beat.
   The normal beat is learned from trusted signal alone, and again if it proves the rare one.
4. A network marks the waves on an average of about ten like beats. A beat's own limit is that mark
   plus the shift at which its wave fits the average. It is withheld while noise outweighs the wave.
5. Two networks compare the beat's shape and timing with the normal beat. An interval is used when
   it joins two normal beats and is on time, within limits that widen with the person's variability.
"""
