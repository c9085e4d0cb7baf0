"""The simulator.

The heart is one dipole, and each lead sees its projection. Its waves are raised-cosine bumps that
start and end exactly, which defines the true Q onset and T end. 1/f noise, a 0.1 Hz wave and
breathing vary RR; all fade with effort, so DFA α1 falls from above 1 to below 0.5. QT is the cube
root of an interval that follows RR by a fifth at once and by the rest over 40 s, and effort
shortens it by up to 12%. Breathing moves the belt, RR, the waves' height and the baseline.
"""

from streamhrv.simulator.files import load_scenario
from streamhrv.simulator.files import scenario_names as scenario_names
from streamhrv.simulator.output import Simulation, Truth, simulate
from streamhrv.simulator.output import open_scenario as open_scenario
from streamhrv.simulator.scenario import Episode, Scenario, Stage

__all__ = [
    "Episode",
    "Scenario",
    "Simulation",
    "Stage",
    "Truth",
    "load_scenario",
    "simulate",
]
