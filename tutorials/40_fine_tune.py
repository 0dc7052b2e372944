"""
Fine-tune on your own labels
============================

Collect labelled components, train on them, audit the labels, and use the new model.
The last step needs the ``explain`` extra.
"""

# %%
# Simulated recordings stand in for a lab's archive. For your own files, replace the
# ``simulated_recording`` call with ``training.labelled_recording(raw, ica)``, which
# takes the labels from ``ica.labels_`` or from a components table.
import tempfile
from pathlib import Path

import pandas as pd

from mne_megartifact import CLASSES, fit_ica, label_components, training
from mne_megartifact.simulation import simulate_recording

folder = tempfile.TemporaryDirectory()
dataset, out = Path(folder.name) / "lab.h5", Path(folder.name) / "training"
recordings = [training.simulated_recording(1_000_000 + n, "kit160") for n in range(6)]

# %%
# Real labels hold mistakes. We plant one: an eye component of the second recording is
# called brain.
mistake = list(recordings[1].labels).index(CLASSES.index("eye blink"))
recordings[1].labels[mistake] = 0
training.write_dataset(dataset, recordings)

# %%
# Folds are split by subject, so each component is tested by a model that never saw its
# person. These settings only keep the tutorial short: leave them out in real use.
short = dict(epochs=2, steps=10, folds=2, rehearsal=4)
results = training.train_model(dataset, out, **short)
results.plot()

# %%
# The audit ranks the components whose label the model most contradicts. Correct that
# table, and pass it back as ``labels=``.
print(f"The planted mistake is component {mistake} of {recordings[1].name}")
pd.read_csv(out / "audit.tsv", sep="\t").iloc[:3, :7]

# %%
# The new model works wherever ``model=`` is taken.
raw, _ = simulate_recording("kit160", 40, artifacts=["eog", "ecg"], seed=1_000_010)
ica = fit_ica(raw, n_components=15)
labels = label_components(raw, ica, model=out / "model.pt")["labels"]

# %%
# An explanation shows which stretches and which sensors a label rests on.
pick = labels.index("eye blink")
training.explain_component(raw, ica, pick, model=out / "model.pt").plot()
folder.cleanup()
