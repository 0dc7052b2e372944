from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mne_megartifact.io.spreadsheet import read_table, write_table
from mne_megartifact.io.tables import read_labels_table, write_components_table

LABELS = ["heart beat", "brain", "eye blink", "line noise"]
PROBA = np.eye(7)[[3, 0, 2, 4]] * 0.79 + 0.03


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "sub-01_components.tsv"
    write_components_table(path, LABELS, PROBA, model="default")
    return path


def decisions(path, **options):
    rows = read_labels_table(path, **options)
    return [(row.component, row.label, row.bad) for row in rows]


EXPECTED = [(index, label, label != "brain") for index, label in enumerate(LABELS)]


def test_has_the_columns_of_the_other_tools_and_drives_the_pipeline(table):
    frame = pd.read_csv(table, sep="\t")
    assert list(frame.columns[:8]) == [
        *("component", "type", "description", "status", "status_description"),
        *("annotate_method", "annotate_author", "ic_type"),
    ]
    # The rule by which mne-bids-pipeline fills ica.exclude.
    assert list(frame["component"][frame["status"] == "bad"]) == [0, 2, 3]
    assert list(frame["p_ecg"]) == [0.82, 0.03, 0.03, 0.03]
    assert list(frame["doubtful"]) == ["no", "yes", "no", "no"]
    with pytest.raises(FileExistsError):
        write_components_table(table, LABELS)


def test_stored_table_opens():
    assert decisions(Path(__file__).parents[1] / "stored/components_v1.tsv") == EXPECTED


def reordered(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)])


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: ("Revisión\n" + text).encode("cp1252"),
    "old Mac lines": lambda text: text.replace("\n", "\r"),
    "commas": lambda text: text.replace("\t", ","),
    "semicolons": lambda text: "sep=;\n" + text.replace("\t", ";").replace(".", ","),
    "upper case": str.upper,
    "title case": lambda text: text.replace("ic_type", "IC type").title(),
    "spaces": lambda text: text.replace("\t", " \t\xa0").replace("e b", "e  b"),
    "empty rows": lambda text: text.replace("\n", "\n\t\t\n\n"),
    "title": lambda text: 'Component labels, "ward 3; status\n\n' + text,
    "keys": lambda text: text.replace("heart beat", "ecg").replace("eye blink", "EOG"),
    "quoted": lambda text: '"' + text.replace("\t", '","').replace("\n", '"\n"') + '"',
    "stray quote": lambda text: text.replace("\tIndependent", '\tIndependent"', 1),
    "numbers": lambda text: text.replace("\n2\t", "\n2.0\t").replace("\n3", "\nICA003"),
    "sorted": reordered,
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_reads_what_spreadsheets_save(table, form):
    saved = SAVED_AS[form](table.read_text())
    table.write_bytes(saved if isinstance(saved, bytes) else saved.encode())
    assert decisions(table, n_components=4) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"title\ncomponent,label\n0,brain\n1,hart beat", r"row 4.*mean 'heart beat'"),
        (b"component,status\n0,bda", r"row 2.*mean 'bad'"),
        (b"component,label\n0,1", "Unknown class '1'"),
        (b"component,label\n1.5,brain", "row 2.*whole number"),
        (b"component,label\n4,brain", "row 2.*no component 4"),
        (b"component,label\n0,brain\n0,ecg", "rows 2 and 3 disagree"),
        (b"component,label,label\n0,brain,ecg", "two columns are named 'label'"),
        (b"component,label\n0,brain,ecg", "3 cells under 2"),
        (b"component,label,format_version\n0,brain,3", "version 3.*Upgrade"),
        (b"component,label\n", "no components"),
        (b"", "no header row"),
        (b"PK\x03\x04abc", "workbook"),
        (b"component,label\n0,brain\n\0\0\0", "damaged"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, message):
    path = tmp_path / "labels.csv"
    path.write_bytes(content)
    with pytest.raises(ValueError, match=f"labels.csv.*{message}"):
        read_labels_table(path, n_components=4)


def test_reads_mne_icalabel(tmp_path, case):
    from mne_bids import BIDSPath
    from mne_icalabel.annotation import mark_component, write_components_tsv

    path = BIDSPath("01", root=tmp_path, datatype="meg", suffix="channels")
    path.update(extension=".tsv")
    ica = case.ica.copy()
    ica.labels_ = {"ecg": [0], "brain": [1], "ch_noise": [2]}
    write_components_tsv(ica, path)
    mark_component(3, path, "manual", "muscle artifact", "someone")
    assert decisions(path.fpath)[:5] == [
        (0, "heart beat", True),
        (1, "brain", False),
        (2, "channel noise", True),
        (3, "muscle artifact", True),
        (4, None, False),
    ]


def test_reads_mne_bids_pipeline(tmp_path):
    found = ["ECG artifact (MNE)", "EOG artifact (MNE)", "line noise (MNE-ICALabel)"]
    frame = pd.DataFrame({"component": range(5), "type": "ica"})
    frame["status"] = ["good", *["bad"] * 4]
    frame["status_description"] = ["n/a", *(f"Auto-detected {x}" for x in found), "odd"]
    frame.to_csv(tmp_path / "table.tsv", sep="\t", index=False)
    labels = [label for _, label, _ in decisions(tmp_path / "table.tsv")]
    assert labels == ["brain", "heart beat", "eye blink", "line noise", "other"]


def test_the_column_that_was_edited_wins(table):
    frame = pd.read_csv(table, sep="\t")
    frame.loc[[0, 1], "ic_type"] = "brain", "muscle"
    frame.loc[2, "status"] = "good"
    frame.to_csv(table, sep="\t", index=False)
    rows = read_labels_table(table)
    assert [(row.label, row.bad, row.stale_status) for row in rows[:3]] == [
        ("brain", False, True),
        ("muscle artifact", True, True),
        ("eye blink", False, False),
    ]


def test_one_table_may_hold_several_recordings(tmp_path):
    path = tmp_path / "audit.csv"
    path.write_text("recording;component;label\nb;0;ecg\na;0;brain\n")
    rows = [(row.cells["recording"], row.label) for row in read_labels_table(path)]
    assert rows == [("a", "brain"), ("b", "heart beat")]


def test_text_cannot_become_a_formula_or_another_row(tmp_path):
    names = ["=1+1", "+a", "-b", "@c", 'say "d"']
    rows = [{"name": name, "value": -1.5} for name in [*names, "\t=e\nf"]]
    write_table(tmp_path / "t.tsv", rows)
    frame = pd.read_csv(tmp_path / "t.tsv", sep="\t")
    assert list(frame["name"]) == ["'=1+1", "'+a", "'-b", "'@c", 'say "d"', "' =e f"]
    assert set(frame["value"]) == {-1.5}
    read = read_table(tmp_path / "t.tsv", lambda header: "name" in header, "a name")
    assert [cells["name"] for _, cells in read[:5]] == names
