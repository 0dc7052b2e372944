"""Against real mne-lsl. ``lsl_api.cfg`` keeps every packet on this machine."""

import os
import signal
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_megartifact import OnlineCleaner, read_online_cleaner
from mne_megartifact.commands import main
from mne_megartifact.io.relay import Relay
from tests.cleaning.toy import with_data

pytestmark = pytest.mark.lsl
PATIENCE = 120


@pytest.fixture(scope="module", autouse=True)
def mne_lsl():
    # liblsl reads this once, so it is set before the import, and never unset.
    os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_api.cfg"))
    return import_module("mne_lsl")


@pytest.fixture
def name():
    return f"test-{uuid.uuid4().hex}"


def until(done, pause=0.01):
    end = time.monotonic() + PATIENCE
    for _ in range(100_000):
        if result := done():
            return result
        if time.monotonic() > end:
            break
        time.sleep(pause)
    pytest.fail("Waited in vain.")


@pytest.fixture
def play(mne_lsl, run, name):
    """Play the run in another order and in microunits, with a channel of counts."""

    @contextmanager
    def play():
        raw = with_data(run.first, run.data.copy())
        info = mne.create_info(["count"], raw.info["sfreq"], "misc")
        count = mne.io.RawArray(np.arange(raw.n_times)[None], info, verbose=False)
        raw.add_channels([count], force_update_info=True)
        raw.reorder_channels(raw.ch_names[::-1])
        player = mne_lsl.player.PlayerLSL(raw, 10, n_repeat=20, name=name)
        player.set_channel_units(dict.fromkeys(raw.ch_names[2:], -6))
        player.start()
        try:
            yield
        finally:
            player.stop()

    return play


def check_played(run, live, data, stamps, first_count):
    """Compare (channel, time) from the player with ``process`` on the same samples."""
    samples = (int(first_count) + np.arange(len(stamps))) % run.data.shape[1]
    wanted = live.process(run.data[:, samples])
    assert_array_equal(data[0, live.delay :], samples[: -live.delay])
    assert_array_equal(data[1], wanted[-1])
    assert_allclose(1e-6 * data[:1:-1], wanted[:-1], atol=1e-18, rtol=0)
    assert_allclose(np.diff(stamps), 1 / live.sfreq, atol=1e-3)


def test_an_attached_stream_is_cleaned_and_keeps_its_times(
    mne_lsl, run, live, name, play
):
    came = []

    def note(data, stamps, info):
        came.append(np.c_[data[:, 0], stamps])
        return data, stamps

    with play():
        stream = mne_lsl.stream.StreamLSL(300, name=name)
        with pytest.raises(RuntimeError, match="not connected"):
            live.attach(stream)
        stream.connect(acquisition_delay=None, timeout=PATIENCE)
        try:
            assert live.attach(stream.add_callback(note)) is live
            until(lambda: stream.acquire() or stream.n_new_samples > 150)
            count = stream.n_new_samples
            data, stamps = (values[..., -count:] for values in stream.get_data())
            with pytest.raises(ValueError, match=f"lacks 1 .* {live.ch_names[2]}"):
                live.attach(stream.pick(np.delete(np.arange(16), 13)))
        finally:
            stream.disconnect()
    counts, recorded = np.vstack(came).T
    check_played(run, live, data, stamps, counts[0])
    assert_array_equal(stamps[live.delay :], recorded[: -live.delay])


def open_inlet(mne_lsl, name):
    found = until(lambda: mne_lsl.lsl.resolve_streams(timeout=1.5, name=name))
    inlet = mne_lsl.lsl.StreamInlet(found[0], recover=False)
    inlet.open_stream(timeout=PATIENCE)
    return inlet


def pull(inlet, count, turn=lambda: None):
    chunks = []

    def enough():
        turn()
        chunks.append([values.copy() for values in inlet.pull_chunk()])
        return sum(len(stamps) for _, stamps in chunks) >= count

    until(enough)
    data, stamps = map(np.concatenate, zip(*chunks, strict=True))
    return data.T, stamps


def test_the_relay_outlives_its_source(mne_lsl, run, live, name, play):
    relay = Relay(live, name, f"{name}-out")
    relay.turn()
    assert relay.status() == f"waiting for {name!r}"
    with play():
        until(lambda: relay.turn() or "->" in relay.status())
        inlet = open_inlet(mne_lsl, f"{name}-out")
        data, stamps = pull(inlet, 150, relay.turn)
    assert inlet.get_sinfo(PATIENCE).get_channel_names()[:0:-1] == live.ch_names
    check_played(run, live, data, stamps, data[0, 0])
    until(lambda: relay.turn() or "to come back" in relay.status())
    inlet.flush()
    with play(), pytest.warns(RuntimeWarning, match="have a gap"):
        later, times = pull(inlet, 250, relay.turn)
    assert relay.status().endswith("source lost 1x")
    relay.close()
    assert times[-1] > stamps[-1] + 1
    samples = later[0, -100:].astype(int)
    errors = 1e-6 * later[:1:-1, -100:] - (run.data[:-1] - run.artifact)[:, samples]
    assert errors.var(axis=1).sum() < 0.3 * run.artifact[:, samples].var(axis=1).sum()


def test_a_stream_without_names_must_have_the_calibrations_count(mne_lsl, live, name):
    described = mne_lsl.lsl.StreamInfo(name, "eeg", 3, live.sfreq, "float32", name)
    outlet = mne_lsl.lsl.StreamOutlet(described)
    with pytest.raises(ValueError, match="3 channels without names"):
        until(Relay(live, name, "unused").turn)
    del outlet


def publish(mne_lsl, live, name, units, **nodes):
    """Return an outlet of the cleaner's channels, with a unit for each."""
    count = len(live.ch_names)
    described = mne_lsl.lsl.StreamInfo(name, "mag", count, live.sfreq, "float64", name)
    channels = described.desc.append_child("channels")
    for label, unit in zip(live.ch_names, units, strict=True):
        channel = channels.append_child("channel")
        for key, value in {"label": label, "unit": unit, **nodes}.items():
            channel.append_child_value(key, value)
    return mne_lsl.lsl.StreamOutlet(described)


@pytest.mark.parametrize(("unit", "factor"), [("fT", 1e15), ("µV", 1e6)])
def test_declared_units_count_though_some_channels_have_none(
    mne_lsl, run, live, name, unit, factor
):
    outlet = publish(mne_lsl, live, name, ["", *[unit] * 13, ""])
    stream = mne_lsl.stream.StreamLSL(5, name=name)
    stream.connect(acquisition_delay=None, timeout=PATIENCE)
    try:
        live.attach(stream)
        outlet.push_chunk(np.ascontiguousarray(factor * run.data[:, :300].T))
        until(lambda: stream.acquire() or stream.n_new_samples == 300)
        data = stream.get_data()[0][:-1, -300:] / factor
    finally:
        stream.disconnect()
    assert_allclose(data, run.cleaned[:-1, :300], atol=1e-17, rtol=0)


@pytest.mark.filterwarnings("ignore:Could not convert 'coil_type'")
def test_another_compensation_grade_is_refused(mne_lsl, run, name):
    first, ica = run.first.copy(), run.ica.copy()
    for channel in [*first.info["chs"][:-1], *ica.info["chs"]]:
        channel["coil_type"] = 5001
    live = OnlineCleaner(first, ica, plan=run.plan)
    outlet = publish(mne_lsl, live, name, ["T"] * 15, coil_type=str(5001 + (3 << 16)))
    with pytest.raises(ValueError, match="grade 3, and the calibration 0"):
        until(Relay(live, name, f"{name}-out").turn)
    del outlet


def test_a_name_must_belong_to_one_stream(mne_lsl, live, name):
    outlets = [publish(mne_lsl, live, name, ["V"] * 15)]
    with pytest.raises(RuntimeError, match="is running on .* another --output"):
        until(Relay(live, name, name).turn)
    outlets.append(publish(mne_lsl, live, name, ["V"] * 15))
    with pytest.raises(RuntimeError, match="2 streams are named"):
        until(Relay(live, name, f"{name}-out").turn)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_the_command_publishes_until_ctrl_c(mne_lsl, live, name, play, tmp_path):
    live.save(saved := tmp_path / "a_live.h5")
    command = [sys.executable, "-m", "mne_megartifact.commands", "live"]
    command += ["--calibration", saved, "--stream", name, "--duration", "300"]
    with (
        play(),
        subprocess.Popen(
            command,
            stderr=subprocess.PIPE,
            text=True,
            # A shell's background job would inherit a deaf ear.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process,
    ):
        try:
            data, _ = pull(open_inlet(mne_lsl, f"{name}-cleaned"), 40)
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=PATIENCE)[1]
        finally:
            process.kill()
    assert len(data) == 16 and np.isfinite(data).all()
    assert process.returncode == 0
    assert said.splitlines()[-1].startswith("Stopped after")
    assert "Traceback" not in said


def test_the_command_calibrates_on_a_recording(case, name, tmp_path, capsys):
    case.raw.save(recording := tmp_path / "a_raw.fif")
    case.ica.save(ica := tmp_path / "a_ica.fif")
    saved, command = str(tmp_path / "a_live.h5"), ["live", "--stream", name]
    options = ["--ica", str(ica), "--save", saved, "--duration", "1"]
    assert main([*command, "--calibration", str(recording), *options]) == 1
    assert f"No data came from a stream named {name!r}" in capsys.readouterr().err
    data = case.raw.get_data(stop=2000)
    assert read_online_cleaner(saved).process(data).var(1).sum() < data.var(1).sum()
    for wrong, words in [
        (["--save", saved], "exists"),
        (["--leave", "ecg"], "--leave cannot apply"),
        (["--output", name], "--output needs another"),
    ]:
        assert main([*command, "--calibration", saved, "--duration", "1", *wrong]) == 1
        assert words in capsys.readouterr().err
