"""
Label components
================

Fit an ICA, and let the model say what each component is.
"""

# %%
# We simulate a minute of MEG. For your own file, replace the ``simulate_recording``
# line with ``raw = mne.io.read_raw("rest_raw.fif", preload=True)``.
from mne_megartifact import CLASSES, fit_ica, label_components, score_segments, viz
from mne_megartifact.simulation import simulate_recording

raw, truth = simulate_recording("kit160", 60, seed=1_000_002)

# %%
# ``fit_ica`` fits Extended Infomax from 1 to 100 Hz, and returns MNE's own ICA object.
# One that you fitted with :class:`mne.preprocessing.ICA` serves as well.
filtered = raw.copy().filter(1, 100)
ica = fit_ica(filtered)

# %%
# The result has the form that mne-icalabel gives, and ``ica.labels_`` is filled.
result = label_components(filtered, ica)
for key, components in ica.labels_.items():
    print(f"{key:<12}{components}")

viz.plot_components(filtered, ica)

# %%
# A label covers the whole recording. Segment scores say *when* a component holds
# artifact, also inside brain components.
score_segments(filtered, ica).plot()

# %%
# A simulation knows what each component truly holds, so we can check the labels of the
# components that one class dominates. Leave this step out for your own file.
shares = truth.filter(1, 100).component_shares(ica)
right = [
    label == CLASSES[share.argmax()]
    for label, share in zip(result["labels"], shares, strict=True)
    if share.max() >= 0.7
]
print(f"{sum(right)} of {len(right)} labels are right")
