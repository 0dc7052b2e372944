import mne
import numpy as np
import pytest
from scipy.io import loadmat

from mne_megartifact import plan_cleaning
from mne_megartifact.cleaning import blocks
from mne_megartifact.io import streaming, writing


@pytest.fixture(scope="module")
def awkward(case, tmp_path_factory):
    """A file with a late start, a join, NaN, a skip and a channel outside the fit."""
    raw = case.raw.copy().crop(2, 38, include_tmax=False).set_meas_date(1e9)
    info = mne.create_info(["STI"], 200, "stim")
    count = mne.io.RawArray(np.ones((1, raw.n_times)), info, raw.first_samp)
    raw.add_channels([count], force_update_info=True)
    raw.reorder_channels(raw.ch_names[::-1])
    raw[5, 1000:1100], raw[:, 4000:4400] = np.nan, 0
    raw.annotations.append(
        [7, 15, 22], [0.5, 0, 2], ["BAD_NAN", "EDGE", "BAD_ACQ_SKIP"]
    )
    (path,) = raw.save(tmp_path_factory.mktemp("stream") / "a_raw.fif")
    plan = plan_cleaning(case.raw, case.ica).drop(3)
    return mne.io.read_raw(path), plan


def test_written_blocks_are_the_whole_cleaned_copy(
    awkward, case, tmp_path, monkeypatch
):
    monkeypatch.setattr(streaming, "_VALUES_PER_BLOCK", 161 * 333)
    monkeypatch.setattr(blocks, "_LONGEST", 12.0)
    monkeypatch.setattr(blocks, "PART_OVERLAP", 1.0)
    monkeypatch.setattr(writing, "SPLIT_SIZE", "3MB")
    raw, plan = awkward
    context, seen = plan._prepare(raw, case.ica), []
    spans = [span for span, _ in plan._parts(context)]
    assert any(a.stop > b.start for a, b in zip(spans, spans[1:], strict=False))
    expected = plan._apply(context)
    stream = streaming.CleaningStream(plan, context, lambda *block: seen.append(block))
    parts = writing.write_fif(tmp_path / "b_raw.fif", stream.as_raw())
    writing.write_mat(tmp_path / "b.mat", stream.as_raw(), case.ica, plan)
    stream.finish()

    written = mne.io.read_raw(parts[0])
    assert len(parts) > 1 and not raw.preload
    assert written.first_samp == 400
    assert written.info["description"] == expected.info["description"]
    assert set(written.annotations.onset) == {7, 15, 22}
    for data in (written.get_data(), loadmat(tmp_path / "b.mat")["data"]):
        np.testing.assert_allclose(data, expected.get_data(), rtol=1e-6, atol=1e-19)
    # Two files were written, and each block was observed once.
    starts, before, after = zip(*seen, strict=True)
    assert list(starts) == list(range(0, 7200, 333))
    names = case.ica.ch_names
    np.testing.assert_array_equal(np.hstack(before), raw.get_data(names))
    np.testing.assert_allclose(np.hstack(after), expected.get_data(names), atol=1e-19)
