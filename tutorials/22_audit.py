"""
Check a cleaning on your own data
=================================

Set two methods side by side without any truth, and catch a confound before it becomes a
finding.
"""

# %%
# For your own file, read it in place of this step. We simulate a study with a cue a
# second, whose person blinks after most of the "hard" cues. The brain does the same in
# both conditions.
import mne
import numpy as np

from mne_megartifact import audit_cleaning, fit_ica, plan_cleaning
from mne_megartifact.simulation import simulate_recording

artifacts = ["eye blink", "heart beat", "line noise"]
raw, truth = simulate_recording("kit160", 60, artifacts=artifacts, rng=1_000_002)
cues = np.arange(1.0, 58)
blinks = truth.events.onset[truth.events.description == "blink"]
lags = blinks - cues[:, None]
is_hard = ((lags > 0) & (lags < 0.8)).any(axis=1) | (cues % 5 == 0)
raw.set_annotations(mne.Annotations(cues, 0, np.where(is_hard, "hard", "easy")))

ica = fit_ica(raw, n_components=20)
plan = plan_cleaning(raw, ica)

# %%
# The audit gives its verdict in five lines.
audit = audit_cleaning(raw, ica, plan=plan, verbose=False)
print(audit)

# %%
# The heads show how much of a source's amplitude stays, at each place and in each band.
# Below them is what is left of each artifact, against what chance gives.
audit.plot()

# %%
# Dropping the same components whole costs brain signal in every band.
plan.method = "exclude"
audit_cleaning(raw, ica, plan=plan, verbose=False).plot()

# %%
# Each test is a row. Those that fail say what to do.
table = audit.to_data_frame()
for row in table.query("check == 'confound' and not passed").itertuples():
    print(f"{row.subject}: {row.advice}\n")

# %%
# No cleaning takes away the brain's own response to a blink. The audit has a value per
# trial of each artifact, to match the trials by or to put into a model.
audit.trials.groupby("condition")[["blinks", "heart_rate"]].mean()
