import gc
import weakref
from copy import deepcopy

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from scipy import fft

from mne_megartifact import CLASSES, Cleaner, audit_cleaning, fit_ica, plan_cleaning
from tests.audit.scenes import GAZE, JAW, audited, obstacle, study

BANDS = ((1, 4), (8, 13), (30, 45))


@pytest.fixture(scope="module")
def forward(case):
    """MNE's own model, of a few places."""
    directions = np.random.default_rng(0).normal(size=(40, 3))
    directions[:, 2] = np.abs(directions[:, 2])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    points = {"rr": [0, 0, 0.04] + 0.06 * directions, "nn": directions}
    space = mne.setup_volume_source_space(pos=points, verbose=False)
    sphere = mne.make_sphere_model((0, 0, 0.04), None, verbose=False)
    return mne.make_forward_solution(case.raw.info, None, space, sphere, verbose=False)


def planted_shares(raw, ica, plan, patterns, bands):
    """Clean with and without weak sources, each of which has its own frequencies."""
    rng, freqs = np.random.default_rng(0), fft.rfftfreq(raw.n_times, 1 / 200)
    owners = np.arange(len(freqs)) % len(bands)
    spectra = np.exp(2j * np.pi * rng.random((len(bands), len(freqs))))
    for index, (low, high) in enumerate(bands):
        spectra[index] *= (freqs >= low) & (freqs < high) & (owners == index)
    waves = fft.irfft(spectra, raw.n_times)
    waves *= 0.02 * raw.get_data().std() / waves.std(axis=1, keepdims=True)
    patterns = patterns / patterns.std(axis=0)
    planted = raw.copy().apply_function(
        lambda x: x + patterns @ waves, channel_wise=False
    )
    cleaner = Cleaner(raw, ica, plan=plan)
    with_them, without = (cleaner.apply(x).get_data() for x in (planted, raw))
    sizes = np.sum(patterns**2, axis=0) * np.sum(waves**2, axis=1)
    return np.sum(patterns.T @ (with_them - without) * waves, axis=1) / sizes


@pytest.mark.parametrize("method", ["subtract", "gate", "lowpass"])
def test_the_kept_share_is_that_of_sources_planted_afterwards(case, forward, method):
    raw, ica = case.filtered, case.ica
    plan = plan_cleaning(raw, ica, method=method)
    if method == "lowpass":
        plan.relabel(case.shares[:, 2].argmax(), "muscle")
    audit = audit_cleaning(raw, ica, plan=plan, forward=forward)
    places = audit.places
    by_band = places.set_index("source").groupby("low").kept
    worst = by_band.idxmin()[[low for low, _ in BANDS]].to_numpy()
    gain = forward["sol"]["data"].astype(float)
    patterns = gain[:, (3 * worst[:, None] + [0, 1, 2]).ravel()]
    bands = np.repeat(BANDS, 3, axis=0)
    told = [audit.kept(*pair) for pair in zip(patterns.T, bands, strict=True)]
    found = planted_shares(raw, ica, plan, patterns, bands)
    assert found.min() < 0.93
    assert np.abs(told - found).mean() < 0.02 and np.abs(told - found).max() < 0.06
    # The map holds each place's worst, and the table each band's.
    assert places.source.nunique() == forward["nsource"]
    assert by_band.min()[8] <= min(told[3:6]) + 0.01
    values = audit.to_data_frame().query("check == 'kept'").value
    assert values.tolist() == pytest.approx(by_band.min().tolist())


def test_removing_the_eyes_costs_the_frontal_lobe_and_nothing_costs_nothing(case):
    labels = ["brain"] * 20
    plan = plan_cleaning(case.raw, case.ica, method="exclude", labels=labels)
    untouched = audit_cleaning(case.raw, case.ica, plan=plan)
    assert untouched.to_data_frame().query("check == 'kept'").passed.all()
    assert untouched.places.kept.to_numpy() == pytest.approx(1, abs=1e-4)
    audit = audit_cleaning(
        case.raw, case.ica, plan=plan.drop(case.shares[:, 2].argmax())
    )
    table = audit.to_data_frame().query("check == 'kept'")
    assert table.subject.str.contains("frontal").all() and not table.passed.any()
    assert f"frontal, 1 to 4 Hz: {table.value.min():.0%}" in str(audit)
    figure = audit.plot(show=False)
    titles = [text.get_text() for ax in figure.axes for text in ax.texts]
    assert sum("frontal" in title for title in titles) == len(table)
    plt.close(figure)
    assert audit.verdict != "brain lost"
    ruined = audit_cleaning(case.raw, case.ica, plan=plan.drop(range(20)))
    assert ruined.verdict == "brain lost"


def test_eeg_is_mapped_in_its_own_reference_if_its_electrodes_are_placed():
    montage = mne.channels.make_standard_montage("biosemi32")
    info = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage)
    rng = np.random.default_rng(0)
    data = rng.normal(size=(32, 1500))
    front = np.array([channel["loc"][1] for channel in info["chs"]])
    data += np.outer(np.exp(40 * front), rng.laplace(size=1500))
    raw = mne.io.RawArray(1e-6 * data, info, verbose=False)
    raw.filter(1, None, verbose=False).set_eeg_reference(verbose=False)
    ica = fit_ica(raw, n_components=2)
    labels = ["eye blink", "brain"]
    options = {"method": "exclude", "labels": labels, "verbose": False}
    audit = audit_cleaning(raw, ica, **options)
    worst = audit.places.loc[audit.places.kept.idxmin()]
    assert "frontal" in worst.region and worst.kept < 0.5
    points = {"rr": worst[["x", "y", "z"]].to_numpy(float)[None], "nn": np.eye(3)[:1]}
    space = mne.setup_volume_source_space(pos=points, verbose=False)
    head = mne.make_sphere_model("auto", "auto", info, verbose=False)
    gain = mne.make_forward_solution(info, None, space, head, verbose=False)["sol"]
    patterns = (gain["data"] - gain["data"].mean(axis=0)) @ rng.normal(size=(3, 300))
    least = min(audit.kept(pattern, (8, 13)) for pattern in patterns.T)
    assert least == pytest.approx(worst.kept, abs=0.02)
    for inst in (raw, ica):
        inst.info["chs"][3]["loc"][:] = np.nan
    assert "positions" in obstacle(audit_cleaning(raw, ica, **options), "kept")


def test_blinks_that_follow_the_events_leave_no_slow_response_safe(case):
    times, blinks = case.raw.times, np.arange(2, 38, 1.3)
    lid = np.exp(-0.5 * ((times - blinks[:, None]) / 0.06) ** 2).sum(axis=0)
    field, brain = case.truth.parts["eye blink"][0].maps[:, 0], case.truth["brain"]
    data = brain + 5 * brain.std() * np.outer(field / field.std(), lid)
    raw = mne.io.RawArray(data, case.raw.info, verbose=False)
    labels = [CLASSES[column] for column in case.shares.argmax(axis=1)]
    plan = plan_cleaning(raw, case.ica, method="exclude", labels=labels)
    plan._given = False
    for onsets, is_warned in ((blinks - 0.4, True), (np.arange(1, 38), False)):
        cues = np.outer(raw.time_as_index(onsets), [1, 0, 0]) + [0, 0, 1]
        audit = audit_cleaning(raw, case.ica, plan=plan, events=cues)
        assert ("no slow evoked response" in str(audit)) == is_warned


def test_empirical_modes_take_the_eyes_slow_band_and_leave_their_fast_one():
    pytest.importorskip("PyEMD")
    scene = study(duration=16)
    audit = audited(scene, method="emd", leave=["muscle", "line noise"])
    assert audit.kept(scene.mixing[:, GAZE], (0.5, 2)) < 0.3
    assert audit.kept(scene.mixing[:, GAZE], (20, 60)) > 0.9
    assert audit.kept(scene.mixing[:, JAW], (0.5, 2)) == pytest.approx(1)


def test_an_audit_does_not_hold_on_to_its_data():
    scene = study(duration=16)
    audit, raw = audited(scene, method="subtract"), weakref.ref(scene.raw)
    scene.raw = None
    gc.collect()
    assert raw() is None
    assert deepcopy(audit).kept(scene.mixing[:, GAZE], (1, 4)) < 0.5


def test_bad_arguments(case, forward):
    scene = study(duration=16)
    audit, pattern = audited(scene), scene.mixing[:, 0]
    with pytest.raises(ValueError, match="each of the ICA's 16 channels"):
        audit.kept(pattern[:-1], (1, 4))
    with pytest.raises(ValueError, match="not zero"):
        audit.kept(0 * pattern, (1, 4))
    for band in (10, (4, 1), (-1, 4), (150, 200), (np.nan, 4), "alpha"):
        with pytest.raises(ValueError, match="band must be"):
            audit.kept(pattern, band)
    plan = plan_cleaning(case.raw, case.ica, labels=["brain"] * 20, method="exclude")
    fewer = mne.pick_channels_forward(forward, case.raw.ch_names[1:], verbose=False)
    with pytest.raises(ValueError, match="forward lacks 1"):
        audit_cleaning(case.raw, case.ica, plan=plan, forward=fewer)
    with pytest.raises(TypeError, match="mne.Forward"):
        audit_cleaning(case.raw, case.ica, plan=plan, forward="a-fwd.fif")
    with pytest.raises(TypeError, match="plan"):
        audit_cleaning(case.raw, case.ica, plan="a_plan.h5")
