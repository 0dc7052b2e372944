import json
import shutil

import mne
import pandas as pd
import pytest
import torch
from filelock import FileLock
from threadpoolctl import threadpool_info, threadpool_limits

from mne_megartifact.batch import decisions, pipeline, steps
from mne_megartifact.batch.cohort import attempt
from mne_megartifact.batch.outcome import Findings, Outcome
from mne_megartifact.commands import main
from mne_megartifact.io.discovery import MARKER
from mne_megartifact.io.jobs import Job
from mne_megartifact.network.model_file import read_model, save_model
from mne_megartifact.network.registry import fetch_model
from mne_megartifact.viz.report import page
from tests import cohorts

QUICK = ["--n-components", "3", "--max-iter", "20", "--no-audit"]
FIRST = "sub-01/meg/sub-01_task-rest"


def batch(root, out, *arguments):
    return main(["batch", str(root), "--out", str(out), *QUICK, *map(str, arguments)])


def stamps(folder):
    files = (path for path in folder.glob("sub-*/meg/*") if "record" not in path.name)
    return {path.name: path.stat().st_mtime_ns for path in files}


@pytest.fixture(scope="module", autouse=True)
def blank_report():
    """The figures are slow; the runs in other processes draw them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(page, "report_changes", lambda *_, **__: mne.Report())
        yield


@pytest.fixture(scope="module")
def serial(tmp_path_factory, blank_report):
    folder = tmp_path_factory.mktemp("cohort")
    cohorts.make_cohort(folder / "bids", 4, duration=6, n_channels=60)
    assert batch(folder / "bids", folder / "out") == 1
    return folder


@pytest.fixture
def rerun(serial, tmp_path):
    """Run again on a copy, and return the names of the files that were written."""
    shutil.copytree(serial, tmp_path, dirs_exist_ok=True)

    def run(*arguments):
        before = stamps(tmp_path / "out")
        assert batch(tmp_path / "bids", tmp_path / "out", *arguments) == 1
        assert cohorts.read_results(tmp_path / "out")[1] == ["sub-02"]
        after = stamps(tmp_path / "out")
        return {name for name in after if after[name] != before.get(name)}

    return run


def test_derivatives_summary_and_index(serial):
    out = serial / "out"
    description = json.loads((out / "dataset_description.json").read_text())
    assert description["DatasetType"] == "derivative"
    summary = pd.read_csv(out / "summary.tsv", sep="\t")
    assert summary["status"].iloc[-1] == "failed"
    summary = summary.sort_values("recording", ignore_index=True)
    assert list(summary["status"]) == ["ok", "failed", "ok", "ok"]
    assert "sub-02_task-rest_meg.fif" in summary["error"][1]
    table = pd.read_csv(out / f"{FIRST}_proc-ica_components.tsv", sep="\t")
    assert summary["n_brain"][0] == sum(table["ic_type"] == "brain")
    assert mne.io.read_raw(out / f"{FIRST}_proc-clean_raw.fif").n_times == 1200
    assert f"{FIRST}_proc-clean_report.html" in (out / "index.html").read_text()
    assert not (out / "sub-02").exists()


def test_a_rerun_does_only_what_is_missing(rerun, tmp_path, monkeypatch):
    monkeypatch.delattr(steps, "fit_ica")
    monkeypatch.delattr(decisions, "make_plan")
    assert rerun() == set()
    report = tmp_path / f"out/{FIRST}_proc-clean_report.html"
    cleaned = tmp_path / "out/sub-03/meg/sub-03_task-rest_proc-clean_raw.fif"
    report.unlink()
    cleaned.write_bytes(b"")
    (report.parent / ".partial-left").mkdir()
    assert rerun() == {report.name, cleaned.name}
    assert not list(tmp_path.rglob(".partial-*"))


def test_a_changed_sidecar_outdates_one_recording(rerun, tmp_path):
    path = tmp_path / f"bids/{FIRST}_channels.tsv"
    path.write_text(path.read_text().replace("\tgood", "\tbad", 1))
    written = rerun()
    assert len(written) == 6 and all(name.startswith("sub-01") for name in written)
    ica = mne.preprocessing.read_ica(tmp_path / f"out/{FIRST}_proc-ica_ica.fif")
    assert len(ica.ch_names) == 59


def test_options_and_model_outdate_results_but_not_the_fit(
    rerun, tmp_path, monkeypatch
):
    monkeypatch.delattr(steps, "fit_ica")
    model = shutil.copy(fetch_model(), tmp_path / "lab.pt")
    assert rerun("--model", model) == set()
    save_model(read_model(model)[0], model, {"retrained": True}, overwrite=True)
    assert len(rerun("--model", model)) == 18
    assert len(rerun("--model", model, "--method", "exclude")) == 18


def test_an_edit_is_followed_on_the_next_run(rerun, tmp_path):
    path = tmp_path / f"out/{FIRST}_proc-ica_components.tsv"
    table = pd.read_csv(path, sep="\t").assign(ic_type="brain", status="good")
    table.to_csv(path, sep="\t", index=False, encoding="utf-8-sig")
    assert len(rerun("--method", "exclude")) == 17
    assert rerun("--method", "exclude") == set()
    summary = pd.read_csv(tmp_path / "out/summary.tsv", sep="\t")
    summary = summary.sort_values("recording", ignore_index=True)
    assert list(summary.loc[0, ["table_edited", "power_removed_percent"]]) == ["yes", 0]
    assert "no heart found" in summary["flags"][0]


def test_other_peoples_files_and_runs_are_respected(serial, tmp_path, capsys):
    (tmp_path / "summary.tsv").write_text("mine")
    assert batch(serial / "bids", tmp_path) == 1
    assert (tmp_path / "summary.tsv").read_text() == "mine"
    with FileLock(serial / "out" / MARKER / "lock"):
        assert batch(serial / "bids", serial / "out") == 1
    assert "Another run" in capsys.readouterr().err


def test_a_component_up_for_review_counts_as_flagged(tmp_path, monkeypatch, capsys):
    labels = ["heart beat", "brain", "brain"]
    found = Findings(60, "MEG", 9, labels, [], 0.1, "m", False, review=[[1, "odd"]])
    outcome = Outcome(Job.for_file(tmp_path / "a.fif", tmp_path / "out"), found)
    monkeypatch.setattr(pipeline, "clean_recording", lambda *_, **__: outcome)
    (tmp_path / "a.fif").touch()
    assert batch(tmp_path, tmp_path / "out") == 0
    printed = capsys.readouterr().out
    assert "1 flagged" in printed and "a.fif (look again at ICA001)" in printed


def test_each_recording_gets_one_thread(monkeypatch):
    def count_threads(*args, **options):
        return {torch.get_num_threads(), *(x["num_threads"] for x in threadpool_info())}

    monkeypatch.setattr(pipeline, "clean_recording", count_threads)
    with threadpool_limits(2):
        assert attempt(None, None) == {1}


def test_killed_in_parallel_and_resumed_gives_the_same_labels(serial, tmp_path):
    cohorts.kill_part_way(serial / "bids", tmp_path, [*QUICK, "--n-jobs", "2"])
    assert batch(serial / "bids", tmp_path) == 1
    assert cohorts.read_results(tmp_path) == cohorts.read_results(serial / "out")


def test_dask_with_a_worker_killed_gives_the_same_labels(serial, tmp_path):
    assert cohorts.run_on_dask(serial / "bids", tmp_path, QUICK) == 1
    assert cohorts.read_results(tmp_path) == cohorts.read_results(serial / "out")
