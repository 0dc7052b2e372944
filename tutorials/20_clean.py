"""
Clean and inspect
=================

Read the plan, correct it, clean the unfiltered recording, and see what was removed.
"""

# %%
# For your own file, replace the ``simulate_recording`` line with
# ``raw = mne.io.read_raw("rest_raw.fif", preload=True)``, and leave out the steps that
# use ``truth``.
import matplotlib.pyplot as plt
import numpy as np

from mne_megartifact import clean_components, fit_ica, plan_cleaning, viz
from mne_megartifact.simulation import simulate_recording

raw, truth = simulate_recording("kit160", 60, seed=1_000_002)
ica = fit_ica(raw)

# %%
# A plan says what will be done to each component, and why.
plan = plan_cleaning(raw, ica)
plan.to_data_frame().head(10)

# %%
# You have the last word: ``relabel``, ``keep`` and ``drop`` change single components,
# and ``leave`` leaves a whole class in, as this copy would the heartbeat.
print(plan.copy().leave("heart beat"))

# %%
# Applying the plan gives a new Raw. In the heart's component, the beats are removed and
# what lies between them stays.
cleaned = plan.apply(raw, ica)
viz.plot_component(raw, ica, plan.labels.index("heart beat"), plan, cleaned=cleaned)

# %%
viz.plot_spectra(raw, cleaned)

# %%
# ``viz.make_report(raw, ica, plan, cleaned).save("report.html")`` puts all this on one
# page. Here we also have the truth, so we can measure how far each method lowers the
# error. Lost brain signal counts as error.
brain = truth.filter(1, None)["brain"]
excluded = clean_components(raw, ica, method="exclude")
before, after, dropped = (
    data.copy().filter(1, None).get_data() for data in (raw, cleaned, excluded)
)
for method, data in {"subtract": after, "exclude": dropped}.items():
    gain = np.sum((before - brain) ** 2) / np.sum((data - brain) ** 2)
    print(f"{method}: {10 * np.log10(gain):.1f} dB")

# %%
# Last, the sensor that each class of artifact hits hardest.
shown = (raw.times > 20) & (raw.times < 26)
names = ["eye blink", "heart beat", "muscle artifact", "line noise", "channel noise"]
figure, rows = plt.subplots(
    len(names), 2, sharex=True, sharey="row", figsize=(10, 5), layout="constrained"
)
for name, (left, right) in zip(names, rows, strict=True):
    sensor = truth[name][:, shown].var(axis=1).argmax()
    left.plot(raw.times[shown], 1e12 * before[sensor, shown], "#D55E00", lw=0.7)
    right.plot(raw.times[shown], 1e12 * brain[sensor, shown], "0.7", lw=2)
    right.plot(raw.times[shown], 1e12 * after[sensor, shown], "#0072B2", lw=0.7)
    left.set_ylabel(f"{name.split()[0]}\n(pT)")
rows[0, 0].set_title("Simulated recording")
rows[0, 1].set_title("Cleaned (blue), over the true brain signal (grey)")
figure.supxlabel("Time (s)")
plt.show()
# sphinx_gallery_thumbnail_number = 3
