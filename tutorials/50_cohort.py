"""
Clean a BIDS cohort
===================

One command cleans a whole study. This tutorial needs the ``bids`` extra.
"""

# %%
# We write a small BIDS data set. For your own study, set ``root`` to its folder and
# leave out the loop.
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from mne_bids import BIDSPath, write_raw_bids

from mne_megartifact.simulation import simulate_recording

folder = tempfile.TemporaryDirectory()
root = Path(folder.name) / "study"
for person in (1, 2, 3):
    raw, _ = simulate_recording("neuromag122", 35, sfreq=200, seed=1_000_000 + person)
    path = BIDSPath(f"{person:02d}", task="rest", datatype="meg", root=root)
    write_raw_bids(raw, path, allow_preload=True, format="FIF", verbose="error")

# %%
# In a terminal, this is ``mne-megartifact batch study --out ...``. Add ``--n-jobs`` to
# use more cores. If it is interrupted, the same command finishes what is missing.
out = root / "derivatives" / "mne-megartifact"
command = [sys.executable, "-m", "mne_megartifact.commands"]
subprocess.run([*command, "batch", root, "--out", out], check=True, capture_output=True)
for file in sorted(out.glob("sub-01/meg/*")):
    print(file.relative_to(out))

# %%
# ``index.html`` links to each person's report, with the audit's worst verdicts first.
# ``summary.tsv`` has the same as a table.
summary = pd.read_csv(out / "summary.tsv", sep="\t", dtype={"subject": str})
summary[["subject", "status", "verdict", "flags", "review"]]

# %%
# Each recording has a components table. Correct a label there and run the command
# again: your edit is followed, and never overwritten.
tables = {
    file.name.split("_")[0]: pd.read_csv(file, sep="\t")["ic_type"].value_counts()
    for file in sorted(out.glob("sub-*/meg/*_components.tsv"))
}
ax = pd.DataFrame(tables).plot.barh(xlabel="Components", ylabel="")
ax.figure.tight_layout()
plt.show()
folder.cleanup()
