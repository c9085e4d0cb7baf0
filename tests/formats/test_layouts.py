"""One known series, in many layouts, is read back right or refused with the cause."""

import numpy as np
import pytest

from streamhrv.support.errors import InputError
from tests.formats import layouts
from tests.formats.files import read, save


def check(seed, folder):
    """Whether it was read."""
    written = layouts.write(seed)
    try:
        content = read(save(folder, written.text))
    except InputError as error:
        assert written.may_be_refused, (written.how, str(error))
        assert ";" in str(error), "a cause, then a remedy"
        assert "Specimen" not in str(error)
        return False
    rr_ms = content.values("rr")
    assert len(rr_ms) == len(written.rr_ms), (written.how, content.recording.how_read)
    np.testing.assert_allclose(rr_ms, written.rr_ms, atol=1e-6, err_msg=str(written.how))
    assert len(content.gaps("rr")) == written.gaps, written.how
    return True


@pytest.mark.parametrize("seed", [202, 205, 311, 312])
def test_layouts_that_are_easily_misread(seed, tmp_path):
    assert check(seed, tmp_path)


@pytest.mark.parametrize("first", range(0, 150, 50))
def test_a_series_is_never_misread(first, tmp_path):
    assert sum(check(seed, tmp_path) for seed in range(first, first + 50)) > 30
