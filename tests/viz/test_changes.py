import mne
import numpy as np
import pytest

from mne_megartifact import ica_from_arrays
from mne_megartifact.components.spans import Recording
from mne_megartifact.viz.averages import Averages
from mne_megartifact.viz.changes import Changes
from mne_megartifact.viz.report.cohort import CohortRow, index_page

SFREQ = 300
TIMES = np.arange(60 * SFREQ) / SFREQ
MIXING = 1e-12 * np.linalg.qr(np.random.default_rng(0).standard_normal((4, 2)))[0]


def tone(frequency):
    return np.sin(2 * np.pi * frequency * TIMES)


def pair(before, after):
    """Return a recording of two sources, its cleaned twin, and their ICA."""
    raw, ica = ica_from_arrays(MIXING, np.array(before), SFREQ)
    return raw, ica_from_arrays(MIXING, np.array(after), SFREQ)[0], ica


def noise():
    return np.random.default_rng(1).standard_normal((2, len(TIMES)))


def test_the_power_removed_and_each_band_s_change():
    before = [tone(2.5) + tone(10) + 1e4, tone(20) + tone(50) + tone(130)]
    after = [0.5 * tone(2.5) + tone(10) + 1e4, 1.1 * tone(20)]
    changes = Changes.between(*pair(before, after))
    assert changes.power_removed == pytest.approx(1 - (0.25 + 1 + 1.21) / 4, abs=1e-4)
    bands = changes.sensor_spectra[0].band_changes(lowpass=150)
    found = [bands[name] for name in ("Delta", "Alpha", "Beta", "Gamma", "High")]
    assert found == pytest.approx([-0.75, 0, 0.21, -1, -1], abs=1e-4)
    assert changes.removed_from(0) == pytest.approx(0.375, abs=1e-4)
    assert "High" not in changes.sensor_spectra[0].band_changes(lowpass=40)


def test_the_spectra_are_mne_s_in_blocks_of_any_length():
    raw, cleaned, ica = pair(noise(), noise() * [[0.3], [1]])
    welch = {"n_fft": 600, "n_overlap": 400, "window": "hann"}
    before, after = (
        one.compute_psd(**welch).get_data().mean(axis=0)[1:-1] for one in (raw, cleaned)
    )
    changes = Changes(Recording(raw, ica))
    edges = [0, 1, 599, 600, 601, 7777, len(TIMES)]
    for start, stop in zip(edges[:-1], edges[1:], strict=True):
        changes.add(start, raw[:, start:stop][0], cleaned[:, start:stop][0])
    (found,) = changes.sensor_spectra
    np.testing.assert_allclose(found.before, before, rtol=1e-4)
    np.testing.assert_allclose(found.after, after, rtol=1e-4)


@pytest.mark.parametrize("time", [20, 20.3, 20.5, 21, 21.9])
def test_a_brief_artifact_counts_the_same_wherever_it_falls(time):
    burst = tone(30) * np.exp(-(((TIMES - time) / 0.1) ** 2))
    burst *= np.sqrt(len(TIMES) / np.sum(burst**2))
    brain = [tone(10), tone(20)]
    changes = Changes.between(*pair([brain[0] + burst, brain[1]], brain))
    assert changes.power_removed == pytest.approx(0.5, abs=0.01)


def test_a_block_that_is_missing_is_an_error():
    raw, _, ica = pair(noise(), noise())
    changes, block = Changes(Recording(raw, ica)), raw[:, :1000][0]
    changes.add(0, block, block)
    for start in (0, 1001):
        with pytest.raises(ValueError, match="block from 1000"):
            changes.add(start, block, block)
    with pytest.raises(RuntimeError, match="Only 1000 of 18000"):
        assert changes.power_removed


def test_bad_spans_do_not_count_and_short_stretches_count_by_their_length():
    late = TIMES >= 40
    huge = 1e3 * noise()[0] * ((TIMES >= 30) & ~late)
    raw, cleaned, ica = pair([tone(20) + huge, tone(40)], [tone(20), tone(40)] * ~late)
    # Of the last 20 s, twenty stretches of half a second are good.
    onsets = [30, *np.arange(40.5, 60)]
    raw.set_annotations(mne.Annotations(onsets, [10] + [0.5] * 20, "BAD_move"))
    removed = Changes.between(raw, cleaned, ica).power_removed
    assert removed == pytest.approx(10 / 40, abs=1e-3)


@pytest.mark.parametrize(("time", "start"), [(0.5, 0), (33, 28), (59, 50)])
def test_the_excerpt_is_centred_on_what_was_removed(time, start):
    bump = 5 * np.exp(-(((TIMES - time) / 0.1) ** 2))
    changes = Changes.between(*pair(noise() + [bump, 0 * bump], noise()))
    first, (before, after) = changes.excerpts.read(0, None)
    assert (first, len(before)) == (start * SFREQ, 10 * SFREQ)
    assert np.corrcoef(before - after, bump[first:][: len(before)])[0, 1] > 0.9999
    assert np.corrcoef(after, noise()[0, first:][: len(before)])[0, 1] > 0.9999


def test_averages_are_mne_s_without_the_trials_that_are_not_whole():
    raw, _, ica = pair(noise(), noise())
    raw.set_annotations(mne.Annotations(20, 5, "BAD_move"))
    samples = np.arange(10, len(TIMES), 70)
    averages = Averages(Recording(raw, ica), {"tone": samples, "never": samples[:1]})
    for start in range(0, len(TIMES), 130):
        block = raw[:, start : start + 130][0]
        averages.add(start, block, 0.5 * block)
    events = np.c_[samples, 0 * samples, 0 * samples + 1]
    baseline = (None, -1 / SFREQ)
    evoked = mne.Epochs(raw, events, 1, -0.1, 0.5, baseline, verbose=False).average()
    (found,) = averages
    assert (found.name, found.n_trials) == ("tone", evoked.nave)
    np.testing.assert_allclose(found.times, evoked.times)
    np.testing.assert_allclose(found.before, evoked.data, atol=1e-22)
    np.testing.assert_allclose(found.after, evoked.data / 2, atol=1e-22)


def test_the_cohort_s_page_leads_with_what_needs_a_look():
    rows = [
        CohortRow("plain", report="a b/#1.html", labels=["brain"]),
        CohortRow("unsure", review={3: "<why>", 12: "doubt"}),
        CohortRow("odd", flags=["no heart found"], power_removed=0.256),
        CohortRow("broken", error="<b>no file"),
    ]
    page = index_page("<study>", rows)
    places = [page.index(f">{row.name}<") for row in rows]
    assert places == sorted(places, reverse=True)
    for words in (
        "3 of 4",
        "ICA003, ICA012",
        "ICA003: &lt;why&gt;",
        "a%20b/%231",
        "26%",
    ):
        assert words in page
    assert not any(markup in page for markup in ("<study>", "<b>no file"))
