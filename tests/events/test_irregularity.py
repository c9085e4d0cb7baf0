import numpy as np

from streamhrv.events.irregular import WITH_ECG
from streamhrv.events.irregularity import FEATURES, describe_timing


def test_the_shortest_window_fills_every_feature():
    """One that was left as the memory held it made an alarm's start differ from run to run."""
    logs = np.log(np.random.default_rng(0).uniform(0.4, 1.0, WITH_ECG.least))
    features = np.full(FEATURES, np.nan, np.float32)
    assert describe_timing(logs, features)
    assert np.isfinite(features).all()
