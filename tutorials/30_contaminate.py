"""
Contaminate and recover
=======================

Add a known artifact to a brain component of your own ICA, and see whether it is found
and removed. This gives a ground truth on real data.
"""

# %%
# For your own file, replace the ``simulate_recording`` call with
# ``mne.io.read_raw("rest_raw.fif", preload=True)``.
import matplotlib.pyplot as plt
import numpy as np

from mne_megartifact import (
    fit_ica,
    megartifact_label_components,
    plan_cleaning,
    score_segments,
)
from mne_megartifact.simulation import simulate_contaminated_sources, simulate_recording

raw = simulate_recording(
    "kit160", 100, sfreq=200, artifacts=["eye blink", "heart beat"], seed=1_000_002
)[0]
raw.filter(1, 70)
ica = fit_ica(raw)

# %%
# Take the surest brain component, and add simulated muscle activity of the same power.
# The published schedule leaves the first fifth clean, switches on and off in the next
# two, and stays on in the last two. In place of a class name, pass the number of one of
# your artifact components.
pick = int(megartifact_label_components(raw, ica)[:, 0].argmax())
sources, contaminated, truth = simulate_contaminated_sources(
    raw, ica, "muscle", pick, power=1.0, seed=0
)

# %%
# Score the segments, and estimate what the published gate would take from the
# component: it turns the component down where the scores are high.
scores = score_segments(contaminated, ica, picks=pick)
plan = plan_cleaning(contaminated, ica, method="gate").relabel(pick, "muscle")
estimate = plan.estimate(contaminated, ica)[pick]
mixed = sources.get_data(pick)[0]

figure, axes = plt.subplots(4, sharex=True, figsize=(9, 6), layout="constrained")
traces = {
    "Original": truth.clean[pick],
    "Contaminated": mixed,
    "Recovered": mixed - estimate,
}
for ax, (title, trace) in zip(axes, traces.items(), strict=False):
    ax.plot(raw.times, trace, lw=0.4)
    ax.set(ylabel=title, ylim=np.abs(mixed).max() * np.array([-1, 1]))
scores.plot(axes=axes[3])

# %%
# Here the artifact has exactly the brain source's topography, so only time or frequency
# can part them. The default method is a spatial filter, and loses the source in each
# band that it cleans, much as exclusion does. A real muscle has a topography of its
# own; :doc:`20_clean` shows that case.
for method in ("gate", "lowpass", "subtract", "exclude"):
    plan.method = method
    error = truth.artifact[pick] - plan.estimate(contaminated, ica)[pick]
    share = np.var(error) / np.var(truth.artifact[pick])
    print(f"{method}: the error is {share:.0%} of the added power")
