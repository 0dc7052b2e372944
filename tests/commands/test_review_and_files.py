import json
import re
import subprocess
import sys
from unittest.mock import Mock

import mne
import numpy as np
import pandas as pd
import pytest

from mne_megartifact import clean_files, read_cleaning_plan
from mne_megartifact.batch import steps
from mne_megartifact.commands import main
from mne_megartifact.viz.report import page
from tests.io.makers import write_ctf, write_fil

QUICK = ["--n-components", "4", "--max-iter", "10"]


@pytest.fixture(autouse=True)
def folder(case, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "report_changes", lambda *_, **__: mne.Report())
    monkeypatch.chdir(tmp_path)
    raw = case.raw.copy().crop(0, 8, include_tmax=False)
    raw.set_annotations(mne.Annotations(np.arange(1, 7, 0.5), 0, "tone"))
    raw.save("a_raw.fif")
    return tmp_path


def clean(source, *arguments):
    return main(["clean", str(source), "--out", "out", *arguments])


def test_terminal_table_and_summary_show_the_plans_review_list(folder, capsys):
    assert clean("a_raw.fif", "--max-iter", "1") == 0
    plan, said = read_cleaning_plan("out/a_plan.h5"), capsys.readouterr().out
    expected = {f"ICA{n:03d}": why for n, why in enumerate(plan.review_reasons) if why}
    assert 0 < len(expected) < len(plan)
    assert dict(re.findall(r"(?m)^  (ICA\d+) \(.*?\): (.*)", said)) == expected
    table = pd.read_csv("out/a_components.tsv", sep="\t").fillna("")
    assert list(table["review_reason"]) == plan.review_reasons
    assert list(table["review"] == "yes") == list(plan.review)

    # A record of version 1 has no such list; and Python resumes what the command did.
    record = json.loads((folder / "out/a_record.json").read_text())
    del record["findings"]["review"], record["findings"]["excluded"], record["sha256"]
    (folder / "out/a_record.json").write_text(
        json.dumps(record | {"format_version": 1})
    )
    written = (folder / "out/a_clean_raw.fif").stat().st_mtime_ns
    (row,) = clean_files("a_raw.fif", "out", max_iter=1).to_dict("records")
    assert (folder / "out/a_clean_raw.fif").stat().st_mtime_ns == written
    assert row["review"] == ", ".join(expected)
    assert all(
        f"{name}: {why}." in row["review_reasons"] for name, why in expected.items()
    )


def test_the_ica_is_written_once_and_outlasts_a_failed_labelling(monkeypatch):
    saves, save = [], mne.preprocessing.ICA.save

    def noting(ica, *args, **options):
        saves.append(any(ica.labels_.values()))
        return save(ica, *args, **options)

    monkeypatch.setattr(mne.preprocessing.ICA, "save", noting)
    assert main(["clean", "a_raw.fif", "--out", "whole", *QUICK]) == 0
    assert saves == [True]
    with monkeypatch.context() as patch:
        patch.setattr(steps, "_plan", Mock(side_effect=KeyboardInterrupt))
        assert clean("a_raw.fif", *QUICK) == 130
    monkeypatch.setattr(steps, "fit_ica", Mock(side_effect=AssertionError))
    assert clean("a_raw.fif", *QUICK) == 0
    assert saves == [True, False, True]
    whole, resumed = (mne.io.read_raw(f"{f}/a_clean_raw.fif") for f in ("whole", "out"))
    np.testing.assert_array_equal(resumed.get_data(), whole.get_data())


def test_an_inherited_exclude_is_said_and_can_be_ignored(case, capsys):
    ica = case.ica.copy()
    ica.exclude = [brain := int(case.shares[:, 0].argmax())]
    ica.save("their_ica.fif")
    arguments = ["--ica", "their_ica.fif", "--method", "exclude", "--overwrite"]
    for more, action in (([], "drop"), (["--ignore-exclude"], "keep")):
        assert clean("a_raw.fif", *arguments, *more) == 0
        assert read_cleaning_plan("out/a_plan.h5").actions[brain] == action
        assert (f"excludes them: ICA{brain:03d}" in capsys.readouterr().out) != bool(
            more
        )


def test_a_saved_infomax_fit_serves_until_a_solver_is_named(monkeypatch):
    assert clean("a_raw.fif", *QUICK, "--ica-method", "infomax") == 0
    for more, method in (([], "infomax"), (["--ica-method", "fast"], "picard")):
        assert clean("a_raw.fif", *QUICK, "--overwrite", *more) == 0
        assert mne.preprocessing.read_ica("out/a_ica.fif").method == method


@pytest.mark.parametrize(
    ("arguments", "events", "references"),
    [
        ("", "auto", "auto"),
        ("--events none --references None", None, None),
        ("--events tone", ["tone"], "auto"),
        ("--events a-eve.fif", [[200, 0, 3], [400, 0, 3]], "auto"),
    ],
)
def test_events_and_references_reach_the_plan(
    monkeypatch, arguments, events, references
):
    def stop(*args, **options):
        np.testing.assert_array_equal(options["events"], events)
        assert options["references"] == references
        raise KeyboardInterrupt

    monkeypatch.setattr(steps, "_plan", stop)
    mne.write_events("a-eve.fif", np.array([[200, 0, 3], [400, 0, 3]]))
    assert clean("a_raw.fif", *QUICK, *arguments.split()) == 130


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--events", "tones"], "'tone'"),
        (["--references", "MEG001"], "Did you mean 'MEG 001'"),
        (["--method", "lowpass", "--cutoff", "120"], "120"),
    ],
)
def test_options_that_do_not_suit_stop_before_the_fit(
    monkeypatch, capsys, arguments, message
):
    monkeypatch.delattr(steps, "fit_ica")
    assert clean("a_raw.fif", *arguments) == 1
    assert message in capsys.readouterr().err


def test_a_list_of_makers_files_is_cleaned_unloaded(folder, monkeypatch):
    raw = mne.io.read_raw("a_raw.fif", preload=True).pick(range(0, 160, 2))
    paths = [
        write_ctf(folder / "x" / "b.ds", raw, 2),
        write_fil(folder / "y", raw, unplaced=raw.ch_names[:1]),
        folder / "z_raw.fif",
    ]
    paths[2].write_text("no recording")
    monkeypatch.delattr(mne.io.BaseRaw, "load_data")
    with pytest.warns(RuntimeWarning, match="z_raw.fif failed"):
        summary = clean_files(paths, "out", n_components=8, method="exclude")
    assert list(summary["recording"]) == [
        "x/b.ds",
        "y/sub-1_task-a_meg.bin",
        "z_raw.fif",
    ]
    assert list(summary["status"]) == ["ok", "ok", "failed"]
    assert raw.ch_names[0] in summary["warnings"][1]
    cleaned = mne.io.read_raw("out/y/sub-1_task-a_meg_clean_raw.fif").get_data()
    np.testing.assert_allclose(cleaned[0], raw.get_data()[0], rtol=1e-6)
    assert cleaned[1:].std() < 0.95 * raw.get_data()[1:].std()
    with pytest.raises(ValueError, match="Did you mean 'n_components'"):
        clean_files(paths, "out", n_component=8)


def test_jobs_do_not_run_the_callers_script_again(folder):
    (folder / "script.py").write_text(
        "from mne_megartifact.batch.runners import run_in_processes\n"
        "print(*run_in_processes(abs, [-1, -1], 2))"
    )
    said = subprocess.check_output([sys.executable, "script.py"], text=True, timeout=60)
    assert said == "1 1\n"
