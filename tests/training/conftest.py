import numpy as np
import pytest

from mne_megartifact.training import LabelledRecording, write_dataset

# Brain but for a mains tone, a heart, and a late sensor fault.
TOY_LABELS = np.array([0, 4, 0, 3, 0, 0, 0, 0, 0, 0, 5, 0])


def _toy_recording(number, n_channels=16, seconds=4, subject=None):
    rng = np.random.default_rng(number)
    times = np.arange(200 * seconds) / 200
    sources = rng.normal(size=(len(TOY_LABELS), len(times)))
    sources += 2 * np.sin(2 * np.pi * rng.uniform(8, 12, (len(sources), 1)) * times)
    sources[1] += 12 * np.sin(2 * np.pi * 50 * times)
    sources[3] += 40 * ((times + rng.random()) % 0.8 < 0.02)
    sources[10] = 0.1 * sources[10] + rng.normal(size=len(times))
    sources -= sources.mean(axis=1, keepdims=True)
    return LabelledRecording(
        name=f"{number:03d}",
        subject=subject or f"person {number // 2}",
        sources=sources / sources.std(axis=1, keepdims=True),
        labels=TOY_LABELS.copy(),
        maps=rng.normal(size=(n_channels, len(sources))),
    )


@pytest.fixture(scope="session")
def toy_recording():
    return _toy_recording


@pytest.fixture(scope="session")
def toy_set(tmp_path_factory):
    """Six people with two recordings each, and no sensor positions."""
    path = tmp_path_factory.mktemp("toy") / "toy.h5"
    write_dataset(path, map(_toy_recording, range(12)))
    return path


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    cache = tmp_path_factory.getbasetemp() / "cache"
    monkeypatch.setenv("MNE_MEGARTIFACT_CACHE", str(cache))
