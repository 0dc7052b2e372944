"""
Work with EEG
=============

Find blinks, compare filters, clean with ICLabel's labels, and locate a source.
"""

# %%
# For your own file, replace the ``simulate_eeg`` line with
# ``raw = mne.io.read_raw("night.edf", preload=True)``, and set its montage.
import mne
import numpy as np

from mne_megartifact import clean_components, eeg, fit_ica, locate_components, viz
from mne_megartifact.simulation import simulate_eeg, simulate_eeg_patch

raw, truth = simulate_eeg("biosemi32", 60, seed=1_000_002)

# %%
# Blinks need no ICA. The result goes straight into ``raw.set_annotations``.
blinks = eeg.find_blinks(raw)
print(f"{len(blinks)} blinks found, of {sum(truth.events.description == 'blink')}")

# %%
# Compare one filter in four IIR families. ``comparison.apply(raw, "butter")`` returns
# the filtered copy; MNE's ``raw.filter`` offers FIR designs.
comparison = eeg.compare_filters(raw, "lowpass", 30)
comparison.plot()

# %%
# The cleaner takes an EEG-only ICA too, and starts from ICLabel's labels.
cleaned = clean_components(raw, fit_ica(raw))
viz.plot_spectra(raw, cleaned)

# %%
# Last, a source with a known place: a patch that oscillates at 11 Hz. FastICA's
# algorithm and nonlinearity are MNE's own ``fit_params``.
raw, patch = simulate_eeg_patch(freq=11, seed=0)
raw.filter(1, None)
settings = dict(algorithm="deflation", fun="cube")
ica = mne.preprocessing.ICA(3, method="fastica", fit_params=settings, random_state=0)
dipoles = locate_components(raw, ica.fit(raw))
best = dipoles.gof.argmax()
print(f"Off by {1000 * np.linalg.norm(dipoles.pos[best] - patch.pos):.1f} mm")
dipoles.plot()
