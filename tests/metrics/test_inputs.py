"""What every plain function does with bad or degenerate input."""

import inspect
import math

import numpy as np
import pytest

from streamhrv import metrics
from streamhrv.support.errors import InputError
from tests.metrics.support import sinus_rr

pytestmark = pytest.mark.filterwarnings("error")
FUNCTIONS = [name for name in metrics.__all__ if inspect.isfunction(getattr(metrics, name))]


def call(name, values, length):
    function = getattr(metrics, name)
    others = {"scale": 2, "labels": "N" * length}
    required = (
        parameter.name
        for parameter in inspect.signature(function).parameters.values()
        if parameter.default is parameter.empty and parameter.kind is not parameter.VAR_POSITIONAL
    )
    result = function(*(others.get(parameter, values) for parameter in required))
    return np.atleast_1d(list(result.values()) if isinstance(result, dict) else result)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_lists_and_arrays_of_any_layout_agree_and_are_left_alone(name):
    values = sinus_rr(150).round()
    frozen = np.repeat(values, 2)[::2]
    frozen.flags.writeable = False
    expected = call(name, values.tolist(), 150)
    for other in (values, frozen, values.astype(np.int32), tuple(values)):
        np.testing.assert_array_equal(call(name, other, 150), expected)
    assert (values == frozen).all()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_short_or_constant_series_give_no_error_warning_or_infinity(name):
    for length in (0, 1, 2, 3, 4, 5, 11, 60):
        for values in (sinus_rr(length), [800.1] * length):
            assert not np.isinf(call(name, values, length)).any()
    assert np.isnan(call(name, [], 0)).all()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_bad_series_are_refused(name):
    for bad in (
        "812 790",
        [[1, 2], [3, 4]],
        [1, [2, 3]],
        [800, math.inf],
        None,
        5,
        [1j, 2],
        {1: 2},
    ):
        with pytest.raises(InputError):
            call(name, bad, 2)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda x: metrics.avo(x, x[1:]), "have 50 and 49 values"),
        (lambda x: metrics.kld(x, empty="zero"), "give half, skip or epsilon"),
        (lambda x: metrics.sampen(x, m=0), "m is 0"),
        (lambda x: metrics.sampen(x, r=-1), "r is -1"),
        (lambda x: metrics.detrend(x, "linear"), "give none, causal, cubic or emd"),
        (lambda x: metrics.band_powers(x, "welch"), "give fft, lomb or ar"),
        (lambda x: metrics.band_powers(x, times_s=-x), "times must rise"),
        (lambda x: metrics.short_long_term(x - 800), "an interval is -"),
        (lambda x: metrics.dfa(x, 8, 4), "largest is 4"),
        (lambda x: metrics.allan_factor(x, 0), "bin_s is 0"),
        (lambda x: metrics.transfer_entropy(x, x, lags=([0], [1])), "a lag is 0"),
        (lambda x: metrics.transfer_entropy(x, x, lags=(1, 1)), "a list of lags per series"),
        (lambda x: metrics.turbulence(x, "NV"), "one label"),
    ],
)
def test_bad_options_are_named(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt(sinus_rr(50))
