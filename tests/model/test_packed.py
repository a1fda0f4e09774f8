import numpy as np
import pytest

from campuszero.model.operation.dispatch import Dispatch, Dispatches, Packed


@pytest.mark.parametrize("seed", range(5))
def test_a_packed_dispatch_keeps_every_number_and_no_row_of_zeros(seed):
    rng = np.random.default_rng(seed)
    dispatch = Dispatch(*(rng.normal(size=(n, 4)) * rng.integers(2, size=(n, 1)) for n in (2, 2, 0, 0, 0, 5)))
    dispatch.running[0] = 0, np.nan, 0, 0
    assert Packed.of(dispatch).rows.any(axis=1).all()
    (unpacked,) = Dispatches.of([dispatch, dispatch])[1:]
    for ours, theirs in zip(unpacked, dispatch, strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)
