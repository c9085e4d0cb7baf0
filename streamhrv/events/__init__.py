"""Alarms and unusual stretches.

A grave alarm weighs all the evidence. Leads that show a heart count for more. Recent noise raises
the bar, and so do narrow beats that keep coming; a run lowers it for fibrillation. Stillness that
begins with an artefact, or within 10 s of long noise, is a loose lead, and a lull in noise is no
pause. What stays in doubt becomes a technical alarm. Fibrillation ends only when the signal can be
read again, so chest compressions do not end it. Any sustained condition ends only after a lasting
return, so one episode is one event.

For `anomaly`, every fourth beat compares the rate, SDNN, RMSSD and lost beats of the last 24 with
their running quartiles. A change that lasts becomes the baseline. Afterwards, each of several
detectors ranks the minutes of a recording, without a threshold, so a healthy one has its top four
too. `disturbed` counts abrupt steps, so that one dropout cannot outweigh a disturbed minute.
"""
