import threading

import mne
import pytest
import torch
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info, threadpool_limits

from mne_megartifact import clean_components, fit_ica
from mne_megartifact._threads import in_threads, in_turn, own_threads


def blas_threads():
    return {x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"}


def test_a_limit_of_one_keeps_the_work_in_the_callers_thread():
    with threadpool_limits(1):
        threads = in_threads(lambda _: threading.get_ident(), range(5))
    assert set(threads) == {threading.get_ident()}


def test_work_in_turn_keeps_its_order_and_runs_only_a_little_ahead():
    items = iter(range(50))
    with threadpool_limits(2), own_threads():
        squares = in_turn(lambda n: n * n, items)
        assert next(squares) == 0
        assert (skipped := next(items)) < 10
        assert list(squares) == [n * n for n in range(1, 50) if n != skipped]


def test_results_keep_their_order_and_the_limit_is_restored_after_an_error():
    with threadpool_limits(2):
        before = blas_threads()
        nested = in_threads(lambda n: sum(in_threads(abs, range(n))), range(6))
        with pytest.raises(ZeroDivisionError):
            in_threads(lambda n: 1 / n, [1, 0, 2])
        assert blas_threads() == before
    assert nested == [0, 0, 1, 3, 6, 10]


def test_threads_change_no_result_and_leave_torch_as_it_was(case, tmp_path):
    case.filtered.save(tmp_path / "a_raw.fif")
    raw, found = mne.io.read_raw(tmp_path / "a_raw.fif"), []
    for count in (1, 2):
        with threadpool_limits(count):
            before = torch.get_num_threads()
            ica = fit_ica(raw, n_components=15)
            found.append(clean_components(raw, ica).get_data())
            assert torch.get_num_threads() == before
    assert_allclose(*found, atol=1e-3 * found[0].std())
    assert found[0].var() < 0.7 * raw.get_data().var()
