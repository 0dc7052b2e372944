import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info, threadpool_limits

from mne_megartifact._threads import in_threads
from mne_megartifact.cleaning.bands import Bands
from mne_megartifact.cleaning.blocks import Block, Part
from mne_megartifact.components.spans import Span


def blas_threads():
    return {x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"}


def test_a_limit_of_one_keeps_the_work_in_the_callers_thread():
    with threadpool_limits(1):
        threads = in_threads(lambda _: threading.get_ident(), range(5))
    assert set(threads) == {threading.get_ident()}


def test_results_keep_their_order_and_the_limit_is_restored_after_an_error():
    with threadpool_limits(2):
        before = blas_threads()
        nested = in_threads(lambda n: sum(in_threads(abs, range(n))), range(6))
        with pytest.raises(ZeroDivisionError):
            in_threads(lambda n: 1 / n, [1, 0, 2])
        assert blas_threads() == before
    assert nested == [0, 0, 1, 3, 6, 10]


def test_many_long_rows_come_back_from_their_bands():
    values = np.random.default_rng(0).normal(size=(9, 200_000)).astype(np.float32)
    span = Span(0, values.shape[1])
    bands = Bands(Block([Part(span, span)], values, np.ones(len(span), bool), 1000.0))
    with threadpool_limits(2):
        assert_allclose(bands.join(bands.split(values)), values, atol=1e-4)
