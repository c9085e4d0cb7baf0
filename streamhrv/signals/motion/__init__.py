"""Motion.

`motion_g` is the RMS of the acceleration about its mean over 2 s. The cadence is the strongest
swing in the vector's length over 6 s, from 45 to 230 a minute. Both are withheld when the sensor
has stopped for 3 s, or shows no gravity of about 1 g.

Slipping electrodes can draw a spike at each step. So beats within 3.5% of the cadence lose their
trust, unless their QRS is plain or the heart came to that rate gradually. Alternans is withheld
while steps differ between even and odd beats, and a belt's rate while it is the stride rate and
above 45. Asystole and fibrillation wait only while the steps have been unbroken, in one posture,
since the last normal beats, so chest compressions do not count. Motion closes no open alarm.
"""
