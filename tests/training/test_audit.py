import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

from mne_megartifact import CLASSES
from mne_megartifact.training import compare_raters
from mne_megartifact.training.audit import apply_corrections
from mne_megartifact.training.data.dataset import ComponentDataset

CLEAN = "recording\tcomponent\tlabel\n001\t0\teye blink\n010\t3\tbrain\n010\t4\t\n"
SAVED = " Audit of May;;\r\n\r\nRecording ;COMPONENT; Label\r\n1;0; EOG \r\n;;\r\n"
SAVED += "10;3;Brain\r\n10;4;\r\n"


def corrected(toy_set, path):
    with ComponentDataset(toy_set) as dataset:
        before = dataset.labels.copy()
        apply_corrections(dataset, path)
        return {n: dataset.labels[n] for n in np.flatnonzero(dataset.labels != before)}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        SAVED.encode("utf-16"),
        SAVED.replace(";", ",").encode("utf-8-sig"),
    ],
)
def test_corrections_survive_a_spreadsheet(toy_set, tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    assert corrected(toy_set, tmp_path / "t.csv") == {12: 2, 123: 0, 124: -1}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("002\t0\thart beat", "Did you mean 'heart beat'"),
        ("0x02\t0\tbrain", "no recording '0x02'. Did you mean '002'"),
        ("002\t12\tbrain", "002 has components 0 to 11"),
        ("\t0\tbrain", "several recordings"),
    ],
)
def test_a_wrong_correction_names_its_row(toy_set, tmp_path, row, message):
    (tmp_path / "t.tsv").write_text(CLEAN + row)
    with pytest.raises(ValueError, match=f"t.tsv, row 5: .*{message}"):
        corrected(toy_set, tmp_path / "t.tsv")


def write_raters(folder, votes):
    paths = [folder / f"rater{number}.csv" for number in range(len(votes))]
    for path, own in zip(paths, votes, strict=True):
        rows = [f"000,{n},{CLASSES[vote]}" for n, vote in enumerate(own) if vote >= 0]
        path.write_text("\n".join(["recording,component,label", *rows]))
    return paths


def test_agreement_and_consensus(toy_set, tmp_path):
    votes = [[0, 0, 2, 3, 0], [0, 2, 2, 0, -1], [0, 2, 2, 6, -1]]
    agreement = compare_raters(write_raters(tmp_path, votes))
    assert agreement.consensus == ["brain", "eye blink", "eye blink", None, "brain"]
    expected = cohen_kappa_score(votes[0][:4], votes[1][:4])
    assert agreement.pairwise_kappa["rater0", "rater1"] == pytest.approx(expected)
    observed, by_chance = (1 + 1 / 3 + 1 + 0) / 4, (25 + 25 + 1 + 1) / 144
    assert agreement.kappa == pytest.approx((observed - by_chance) / (1 - by_chance))
    assert "Disputed: 2, of which tied and left without a label: 1" in str(agreement)
    agreement.save(tmp_path / "all.tsv")
    assert corrected(toy_set, tmp_path / "all.tsv") == {1: 2, 2: 2, 3: -1}


def test_raters_need_something_in_common(tmp_path):
    paths = write_raters(tmp_path, [[0, -1], [-1, 0]])
    with pytest.raises(ValueError, match="No component is labelled in two"):
        compare_raters(paths)
    with pytest.raises(ValueError, match="two or more different tables"):
        compare_raters([paths[0], paths[0]])
