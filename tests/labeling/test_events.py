import mne
import numpy as np
import pytest

from mne_megartifact.labeling.witnesses.events import find_conditions

ONSETS = np.arange(100, 1900, 100)
CODES = np.tile([1, 2], 9)
EXPECTED = {"1": ONSETS[::2].tolist(), "2": ONSETS[1::2].tolist()}


def pulses(codes=CODES, rest=0.0, width=5):
    values = np.full(2000, rest, float)
    for onset, code in zip(ONSETS, np.broadcast_to(codes, 18), strict=True):
        values[onset : onset + width] = code
    return values


def raw_with(**stim):
    info = mne.create_info(["MEG", *stim], 100, ["mag"] + ["stim"] * len(stim))
    data = np.array([np.zeros(2000), *stim.values()])
    return mne.io.RawArray(data, info, first_samp=500, verbose=False)


def found(inst, events="auto"):
    return {k: onsets.tolist() for k, onsets in find_conditions(inst, events).items()}


def test_the_stimulus_channel_agrees_with_mne_and_loads_nothing(tmp_path):
    raw_with(STI101=pulses(), STI001=pulses(5)).save(
        tmp_path / "a_raw.fif", verbose=False
    )
    raw = mne.io.read_raw(tmp_path / "a_raw.fif", verbose=False)
    assert found(raw) == EXPECTED
    assert not raw.preload
    assert found(raw, mne.find_events(raw, "STI101", verbose=False)) == EXPECTED
    assert found(raw, None) == {}


@pytest.mark.parametrize(
    "values",
    [
        pulses(255 - CODES, rest=255),
        pulses(-CODES),
        pulses(width=1),
        pulses(width=70),
        pulses(4.9) + np.random.default_rng(0).normal(0, 0.01, 2000),
        pulses(width=300) + 2,
        np.maximum(pulses(1), np.roll(pulses(3, width=4), 1)),
        np.where(np.arange(2000) < 20, np.nan, pulses()),
    ],
    ids=["high", "negative", "brief", "long", "analogue", "held", "staggered", "nan"],
)
def test_odd_stimulus_channels_give_the_same_onsets(values):
    assert sorted(sum(found(raw_with(TRIG=values)).values(), [])) == ONSETS.tolist()


def onsets_in(raw):
    return sorted(sum(found(raw).values(), []))


def by_mne(raw, **options):
    return (mne.find_events(raw, verbose=False, **options)[:, 0] - 500).tolist()


@pytest.mark.parametrize(
    ("channels", "options"),
    [
        ({"STI101": pulses(width=95)}, {}),
        ({"STI101": np.roll(pulses(width=95), -150)}, {}),
        ({"STI101": pulses() + np.roll(pulses(8, width=2), 2)}, {}),
        ({"STI101": pulses([3, 2, 1] * 6, width=200)}, {"consecutive": True}),
        ({"UPPT001": pulses(8), "UPPT002": np.roll(pulses(), 30)}, {}),
        ({"STI101": pulses(), "STI102": np.roll(pulses(), 30)}, {}),
        (
            {"STI101": pulses() - 2**15 * (np.arange(2000) > 1050)},
            {"uint_cast": True, "mask": 2**15, "mask_type": "not_and"},
        ),
        ({"STI101": pulses() - np.roll(pulses(2**15), 40)}, {"uint_cast": True}),
    ],
    ids=["long", "cropped", "press", "held", "two", "sum", "stuck 16", "pulsed 16"],
)
def test_triggers_are_those_of_mne(channels, options):
    raw = raw_with(**channels)
    assert onsets_in(raw) == by_mne(raw, **options)
    assert len(onsets_in(raw)) >= 17


def test_the_configured_stimulus_channel_counts(monkeypatch):
    monkeypatch.setenv("MNE_STIM_CHANNEL", "PHOTO")
    assert found(raw_with(STI101=np.roll(pulses(), -3), PHOTO=pulses())) == EXPECTED


def test_noise_and_clocks_are_no_events():
    noise = np.random.default_rng(0).normal(size=2000)
    assert found(raw_with(A=noise, B=np.arange(2000) % 2, C=np.zeros(2000))) == {}


@pytest.mark.parametrize("date", [None, 1e9])
def test_annotations_stand_in_for_a_silent_channel(date):
    raw = raw_with(STI101=np.zeros(2000)).set_meas_date(date)
    names = [*map(str, CODES), *["BAD_blink", "edge"] * 9]
    raw.set_annotations(mne.Annotations(np.tile(ONSETS, 2) / 100, 0, names))
    assert found(raw) == EXPECTED
    assert found(raw, "2") == {"2": EXPECTED["2"]}
    assert found(raw.crop(0.5), ["1"]) == {"1": (ONSETS[::2] - 50).tolist()}


def test_rare_codes_are_pooled():
    assert found(raw_with(A=pulses(np.arange(18) + 1))) == {"other events": [*ONSETS]}


def test_epochs_bring_their_own():
    raw = raw_with(STI101=pulses())
    events, names = mne.find_events(raw, verbose=False), {"tone/low": 1, "flash": 2}
    epochs = mne.Epochs(raw, events, names, -0.1, 0.39, verbose=False)
    expected = {"tone/low": [*range(10, 900, 100)], "flash": [*range(60, 900, 100)]}
    assert found(epochs) == found(epochs, events) == expected
    assert list(found(epochs, "tone")) == ["tone/low"]


@pytest.mark.parametrize(
    ("events", "error", "message"),
    [
        ("tone", ValueError, "annotations are: none"),
        (ONSETS, ValueError, r"got shape \(18,\)"),
        ([[5.5, 0, 1]], ValueError, "not seconds"),
        ([[10, 0, 1]], ValueError, "first_samp"),
        ((np.ones((9, 3)), {"a": 1}), TypeError, r"annotations\(raw\)\[0\]"),
        (True, TypeError, "got bool"),
        (["a", 1], TypeError, "mixed"),
    ],
)
def test_wrong_events_are_refused(events, error, message):
    with pytest.raises(error, match=message):
        find_conditions(raw_with(), events)


def test_too_few_events_are_named():
    with pytest.warns(RuntimeWarning, match="gives 1 trials"):
        assert found(raw_with(), [[600, 0, 1]]) == {}
