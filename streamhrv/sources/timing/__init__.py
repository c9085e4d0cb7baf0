"""Time on a live stream.

The sender's stamps are fitted against the count of samples, with a memory of ten minutes. That rate
is used once it differs from the declared one by five standard errors, but not by over 10%. Over
LSL, each sender's clock is followed as it drifts, to about 1 ms.

A counter shows one lost packet, exact stamps one sample, jittery stamps half a packet, and arrival
alone 0.4 s, or 2.5 s of intervals. With a counter or stamps, duplicates are dropped; reordering is
undone within 1 s if they are exact. A stall that is made up for within 10 s is no loss. A counter
that wraps or a clock that steps back makes a gap only if the sender also fell silent, and a lasting
delay of 0.5 s in the stamps, or 2 s in arrival, is a gap though the counter runs on. A message of
another rate, layout or unit waits until the stream in use has been silent for 1 to 4 s.
"""

from streamhrv.sources.timing.packet import Packet as Packet
from streamhrv.sources.timing.time_base import TimeBase as TimeBase
