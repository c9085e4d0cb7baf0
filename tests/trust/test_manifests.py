import pytest

from streamhrv.support.learned.network import WEIGHTS
from training import manifests

NAMES = sorted(path.stem for path in WEIGHTS.glob("*.npz"))


@pytest.mark.parametrize("name", NAMES)
def test_each_set_of_weights_says_what_made_it(name):
    manifest = manifests.read(name)
    assert manifest["sha256"] == manifests.digest(name)
    assert all(manifest[key] for key in ("data", "split", "seed", "commit", "held_out"))


@pytest.mark.parametrize("name", NAMES)
def test_each_network_still_gets_the_features_that_it_was_trained_on(name):
    trained_on = pytest.approx(manifests.read(name)["features"], rel=0.03, abs=0.003)
    assert manifests.features()[name].tolist() == trained_on, f"run: python -m training {name}"
