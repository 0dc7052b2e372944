import mne
import numpy as np
import pytest
from matplotlib.figure import Figure

from mne_megartifact.eeg import compare_filters

FAMILIES = ("butter", "cheby1", "cheby2", "ellip")
TONES = np.array([2.0, 20.0, 50.0, 100.0])


@pytest.fixture
def raw():
    times = np.arange(7500) / 250
    noise = np.random.default_rng(0).normal(0, 0.01, (3, len(times)))
    data = 1e-5 * (np.sin(2 * np.pi * TONES[:, None] * times).sum(axis=0) + noise)
    info = mne.create_info(["a", "b", "trigger"], 250, ["eeg", "eeg", "stim"])
    return mne.io.RawArray(data, info, first_samp=100)


def tone_gains(raw):
    times, middle = raw.times[2500:5000], raw.get_data()[0, 2500:5000]
    return 2j * np.exp(-2j * np.pi * TONES[:, None] * times) @ middle / 2500 / 1e-5


@pytest.mark.parametrize(
    ("kind", "freq", "kept", "band"),
    [
        ("lowpass", 28, [1, 1, 0, 0], (0, 28)),
        ("highpass", 10, [0, 1, 1, 1], (10, 125)),
        ("bandpass", (8, 28), [0, 1, 0, 0], (8, 28)),
        ("notch", 50, [1, 1, 0, 1], (0, 125)),
    ],
)
def test_every_family_keeps_its_band_at_zero_phase(raw, kind, freq, kept, band):
    original = raw.get_data()
    comparison = compare_filters(raw, kind, freq, order=6)
    bins = np.abs(comparison.before.freqs - TONES[:, None]).argmin(axis=1)
    for family in FAMILIES:
        filtered = comparison.apply(raw, family)
        np.testing.assert_allclose(tone_gains(filtered), kept, atol=0.03)
        assert (filtered.info["highpass"], filtered.info["lowpass"]) == band
        np.testing.assert_array_equal(filtered.get_data("stim"), original[2:])
        ratio = comparison.after[family].get_data() / comparison.before.get_data()
        np.testing.assert_allclose(ratio[0, bins], kept, atol=0.06)
    np.testing.assert_array_equal(raw.get_data(), original)


def test_the_cut_off_means_the_same_in_every_family(raw):
    comparison = compare_filters(raw, "bandpass", (1, 40))
    for family in FAMILIES:
        np.testing.assert_allclose(
            comparison.response(family, [1, 40]), -6.02, atol=0.01
        )


def test_an_unstable_family_is_explained_and_the_others_stay(raw):
    with pytest.warns(RuntimeWarning, match="Elliptic design .* unstable.*Lower the"):
        comparison = compare_filters(raw, "lowpass", 30, order=32)
    assert list(comparison.problems) == ["ellip"]
    with pytest.raises(ValueError, match="unstable"):
        comparison.apply(raw, "ellip")
    axes = Figure().subplots(2, 4)
    assert comparison.plot(axes=axes) is axes[0, 0].figure
    assert "unstable" in axes[0, 3].texts[0].get_text()
    before, after = (line.get_ydata() for line in axes[1, 0].lines[:2])
    assert (before - after)[-40:].min() > 40


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("lowpass", 125), {}, "Nyquist.*250 Hz"),
        (("notch", 124.5), {}, "Nyquist"),
        (("notch", 0.5), {}, "reach 0 Hz"),
        (("bandpass", (40, 1)), {}, "low < high"),
        (("highpass", (1, 40)), {}, "one frequency"),
        (("highpass", -1), {}, "above 0"),
        (("highpass", 1e-9), {}, "unstable"),
        (("low-pass", 30), {}, "Did you mean 'lowpass'"),
        (("lowpass", 30), {"order": 0}, "order must be"),
        (("lowpass", 30), {"ripple": 5}, "under 3 dB"),
        (("lowpass", 30), {"families": ["bessel"]}, "family must be"),
    ],
)
def test_impossible_designs_are_explained(raw, arguments, options, message):
    with pytest.raises(ValueError, match=message):
        compare_filters(raw, *arguments, **options)


def test_picks_follow_names_and_the_rate_is_checked(raw):
    comparison = compare_filters(raw, "lowpass", 30, picks=[1], tmax=1000)
    reordered = raw.copy().reorder_channels(["b", "a"])
    changed = comparison.apply(reordered, "butter").get_data() != reordered.get_data()
    assert changed.any(axis=1).tolist() == [True, False]
    with pytest.raises(ValueError, match="sampled at 125 Hz"):
        comparison.apply(reordered.resample(125), "butter")


def test_a_design_that_outlasts_the_data_warns(raw):
    comparison = compare_filters(raw, "highpass", 0.02, families="butter")
    with pytest.warns(RuntimeWarning, match="rings for"):
        comparison.apply(raw, "butter")


def test_missing_samples_are_not_spread(raw):
    raw[:, 3000:3100] = np.nan
    with pytest.raises(ValueError, match="annotate_nan"):
        compare_filters(raw, "lowpass", 30)
    raw.set_annotations(mne.Annotations(12, 0.4, "BAD_NAN"))
    comparison = compare_filters(raw, "lowpass", 30)
    assert np.isnan(comparison.apply(raw, "ellip").get_data()[0]).sum() == 100
    assert np.isfinite(comparison.after["ellip"].get_data()).all()
