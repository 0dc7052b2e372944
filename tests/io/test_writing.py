import os
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy.io import loadmat

from mne_megartifact import fit_ica
from mne_megartifact.batch.outcome import Findings
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.io import writing
from mne_megartifact.io.filter_log import read_filters
from mne_megartifact.io.record import Record
from mne_megartifact.io.tables import read_labels_table

STORED = Path(__file__).parents[1] / "stored"


def test_a_fit_as_saved_has_the_numbers_of_its_file(case, tmp_path):
    ica = fit_ica(case.raw, n_components=4, max_iter=2)
    ica.info["chs"][0]["loc"][:3] += 1e-10
    writing.write_ica(tmp_path / "a_ica.fif", ica)
    read = mne.preprocessing.read_ica(tmp_path / "a_ica.fif")
    ours, theirs = map(Decomposition.from_ica, (writing.as_saved(ica), read))
    assert mne.utils.object_diff(ours.info["chs"], theirs.info["chs"]) == ""
    assert mne.utils.object_diff(ica.info["chs"], theirs.info["chs"]) != ""
    for name in ("unmixing", "mixing", "offset"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name))


def constant(value, seconds=400):
    info = mne.create_info(1, 1000, "eeg")
    return mne.io.RawArray(np.full((1, 1000 * seconds), float(value)), info)


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_split_fif_is_whole_or_absent(tmp_path, monkeypatch, naming):
    monkeypatch.setattr(writing, "SPLIT_SIZE", "1.5MB")
    path, options = tmp_path / "a_raw.fif", {"split_naming": naming, "overwrite": True}
    parts = writing.write_fif(path, constant(1), **options)
    assert len(parts) > 2 and mne.io.read_raw(parts[0]).n_times == 400_000

    real_replace, moved = os.replace, []

    def replace_once(source, target):
        if moved:
            raise OSError("stopped")
        moved.append(real_replace(source, target))

    with monkeypatch.context() as patch, pytest.raises(OSError, match="stopped"):
        patch.setattr(os, "replace", replace_once)
        writing.write_fif(path, constant(2), replaces=parts, **options)
    assert not parts[0].exists()

    writing.write_fif(path, constant(3, seconds=1), replaces=parts, **options)
    assert list(tmp_path.iterdir()) == [path]


def test_stored_files_open():
    record = Record.read(STORED / "record_v1.json")
    assert record.finished and record.outputs.keys() >= {"ica", "plan", "table", "fif"}
    newer = Record.read(STORED / "record_v2.json")
    assert Findings(**record.findings).review == []
    assert [pick for pick, _ in Findings(**newer.findings).review] == [13, 14]
    (applied,) = read_filters(STORED / "filters_v1.json")
    assert (applied.family, applied.options["freq"]) == ("cheby2", [1, 40])
    rows = read_labels_table(STORED / "components_v2.tsv")
    assert [row.component for row in rows if row.cells["review"] == "yes"] == [13, 14]
    mat = loadmat(STORED / "cleaned_v1.mat", simplify_cells=True)
    assert mat["format_version"] == 1 and len(mat["data"]) == len(mat["ch_names"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [('version": 1', 'version": 9', "Upgrade"), ('"outputs": {', "", "damaged")],
)
def test_a_newer_or_damaged_record_is_refused_by_name(tmp_path, old, new, message):
    path = tmp_path / "a_record.json"
    path.write_text((STORED / "record_v1.json").read_text().replace(old, new))
    with pytest.raises(ValueError, match=f"a_record.json.*{message}"):
        Record.read(path)
