import json
import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from mne_bids import BIDSPath, read_raw_bids

from mne_megartifact import clean_files, read_cleaning_plan
from mne_megartifact.batch import steps
from mne_megartifact.commands import main
from mne_megartifact.io import writing
from mne_megartifact.simulation.systems import system_info
from mne_megartifact.viz.report import page
from tests.sessions import write_study

QUICK = ["--n-components", "6", "--max-iter", "30"]
STUDY = ["--ica-per", "session", "--format", "bids"]
FOLDER, SESSION = "sub-01/ses-a/meg", "sub-01_ses-a"
NOISY, MARKED = (system_info("ctf151")["ch_names"][index] for index in (5, 9))


def run_name(number, ending):
    return f"{FOLDER}/{SESSION}_task-cue_run-{number}_{ending}"


def batch(folder, *arguments):
    root, out = str(folder / "bids"), str(folder / "out")
    return main(["batch", root, "--out", out, *QUICK, *map(str, arguments)])


def read(path):
    return mne.io.read_raw(path, verbose="error")


def table(path):
    rows = pd.read_csv(path, sep="\t", keep_default_na=False)
    return rows.sort_values(rows.columns[0], ignore_index=True)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_study(folder / "bids", n_channels=100)
    with pytest.MonkeyPatch.context() as patch:
        # The figures are slow.
        patch.setattr(page, "report_changes", lambda *_, **__: mne.Report())
        assert batch(folder, *STUDY) == 0
        yield folder


@pytest.fixture
def rerun(study, tmp_path, monkeypatch):
    """Run again on a copy, without a fit; return the files that were written."""
    shutil.copytree(study, tmp_path, dirs_exist_ok=True)
    monkeypatch.delattr(steps, "fit_ica")

    def stamps():
        files = tmp_path.glob("out/**/meg/sub-*")
        return {f: f.stat().st_mtime_ns for f in files if "record" not in f.name}

    def run(*arguments, status=0):
        before = stamps()
        assert batch(tmp_path, *arguments) == status
        return {file.name for file, at in stamps().items() if at != before.get(file)}

    return run


def test_runs_share_one_ica_table_and_report_but_for_the_distant(study):
    out = study / "out"
    for ending in ("proc-ica_ica.fif", "proc-ica_components.tsv", "report.html"):
        stems = {f.name.partition("_proc")[0] for f in out.glob(f"{FOLDER}/*{ending}")}
        assert stems == {SESSION, f"{SESSION}_task-cue_run-3"}
    summary = table(out / "summary.tsv")
    assert list(summary["ica_shared_by"]) == [SESSION, SESSION, "n/a"]
    assert "cm from where it is" in summary["own_ica_reason"][2]
    assert all(summary["power_removed_percent"] > 10)
    assert "n/a" not in set(summary["verdict"])
    report = (out / FOLDER / f"{SESSION}_proc-clean_report.html").read_text()
    assert f"{NOISY} (noisy)" in report and "run-3_meg.fif has an ICA" in report
    assert (out / "index.html").read_text().count(f"{SESSION}_proc-clean_report") >= 2


def test_each_run_keeps_its_own_bad_channels_unchanged(study):
    for number, bad, other in ((1, NOISY, MARKED), (2, MARKED, NOISY)):
        before = read(study / "bids" / run_name(number, "meg.fif"))
        after = read(study / "out" / run_name(number, "proc-clean_raw.fif"))
        assert after.info["bads"] == [bad]
        np.testing.assert_array_equal(after.get_data([bad]), before.get_data([bad]))
        assert after.get_data([other]).std() < 0.95 * before.get_data([other]).std()
    for path in (run_name(1, "proc-clean_channels.tsv"), run_name(1, "channels.tsv")):
        rows = table(next((study / "out").glob(f"**/{path}"))).query("status == 'bad'")
        assert list(rows["name"]) == [NOISY]
        assert rows["status_description"].item().startswith("noisy")


def test_the_bids_data_set_has_the_cleaned_data_events_and_room(study):
    place = BIDSPath("01", "a", "cue", run=1, datatype="meg", root=study / "out/bids")
    raw, source = (
        read_raw_bids(place),
        read_raw_bids(place.copy().update(root=study / "bids")),
    )
    cleaned = read(study / "out" / run_name(1, "proc-clean_raw.fif"))
    np.testing.assert_array_equal(raw.get_data(), cleaned.get_data())
    assert raw.annotations == source.annotations and raw.info["bads"] == [NOISY]
    room = read_raw_bids(place.find_empty_room())
    own = read(study / "out" / run_name(1, "proc-clean_emptyroom_raw.fif"))
    np.testing.assert_array_equal(room.get_data(), own.get_data())
    assert (room.info["bads"], room.info["meas_date"].day) == ([NOISY], 12)
    sidecar = json.loads((place.root / run_name(1, "meg.json")).read_text())
    assert sidecar["SoftwareFilters"]["mne-megartifact"]["Method"] == "subtract"
    scans = table(place.root / "sub-01/ses-a/sub-01_ses-a_scans.tsv")
    assert len(scans) == 3


def test_a_session_resumes(rerun, tmp_path, monkeypatch):
    assert rerun(*STUDY) == set()
    lost = tmp_path / "out" / run_name(2, "proc-clean_raw.fif")
    whole = lost.read_bytes()
    lost.unlink()
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(writing, "write_fif", lambda *_, **__: exit())
        rerun(*STUDY)
    assert rerun(*STUDY) == {lost.name}
    assert len(lost.read_bytes()) == len(whole)
    again = tmp_path / "out/bids" / run_name(2, "meg.fif")
    np.testing.assert_allclose(
        read(lost).get_data(), read(again).get_data(), atol=1e-17
    )


def test_a_session_runs_on_dask(rerun, tmp_path):
    lost = tmp_path / "out" / run_name(1, "proc-clean_emptyroom_raw.fif")
    lost.unlink()
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
        local_directory=tmp_path,
    ) as cluster:
        assert rerun(*STUDY, "--scheduler", cluster.scheduler_address) == {lost.name}
    assert list(table(tmp_path / "out/summary.tsv")["status"]) == ["ok"] * 3


def test_an_edit_of_the_table_redoes_all_runs(study, rerun, tmp_path, capsys):
    path = tmp_path / "out" / FOLDER / f"{SESSION}_proc-ica_components.tsv"
    edited = pd.read_csv(path, sep="\t").assign(ic_type="brain", status="good")
    edited.to_csv(path, sep="\t", index=False)
    written = rerun(*STUDY)
    assert not any("run-3" in name for name in written)
    for number in (1, 2):
        assert f"{SESSION}_task-cue_run-{number}_meg.fif" in written
    summary = table(tmp_path / "out/summary.tsv")
    assert list(summary["table_edited"]) == ["yes", "yes", "no"]
    for number in (1, 2):
        plan = f"{SESSION}_proc-clean_plan.h5"
        assert set(read_cleaning_plan(path.with_name(plan)).labels) == {"brain"}
        old, new = (
            read(f / "out" / run_name(number, "proc-clean_raw.fif"))
            for f in (study, tmp_path)
        )
        assert new.get_data().std() > old.get_data().std()
    assert list(summary["verdict"][:2]) == ["artifacts left"] * 2
    assert rerun(status=1) == set()
    assert "Add --ica-per session" in capsys.readouterr().err


def test_runs_that_cannot_be_joined_fail_before_any_fit(rerun, tmp_path, capsys):
    path = tmp_path / "bids" / run_name(2, "meg.fif")
    read(path).load_data().resample(100).save(path, overwrite=True, verbose="error")
    assert rerun(*STUDY, status=1) == set()
    assert "run-2_meg.fif to the other runs: its sampling rate is 100 Hz" in (
        capsys.readouterr().err
    )


def test_a_plain_folder_with_a_given_room(study, tmp_path):
    folder = tmp_path / "data" / "ann"
    folder.mkdir(parents=True)
    raw = read(study / "bids" / run_name(1, "meg.fif")).load_data()
    codes = np.zeros((1, raw.n_times))
    codes[0, 100::100] = 4
    stim = mne.io.RawArray(codes, mne.create_info(["STI 014"], 200, "stim"))
    raw.add_channels([stim], force_update_info=True)
    raw.set_annotations(mne.Annotations(2, 1, "BAD_move"))
    raw.save(folder / "faces_run1_raw.fif")
    room = shutil.copy(
        next(study.glob("bids/sub-emptyroom/**/*.fif")), folder / "r.fif"
    )
    options = {"n_components": 6, "max_iter": 30, "formats": "bids", "empty_room": room}
    summary = clean_files(folder.parent, tmp_path / "out", find_bads=False, **options)
    assert summary[["empty_room", "bad_channels"]].values.tolist() == [["r.fif", ""]]
    place = BIDSPath("ann", task="faces", run=1, root=tmp_path / "out/bids")
    notes = read_raw_bids(place.update(datatype="meg")).annotations
    assert notes.count() == {"4": 23, "BAD_move": 1}
    read(room).load_data().pick(range(60)).save(room, overwrite=True, verbose="error")
    with pytest.warns(RuntimeWarning, match="r.fif lacks 40 of the recording's"):
        clean_files(folder.parent, tmp_path / "other", find_bads=False, **options)
    assert not list(tmp_path.glob("other/**/*.fif"))


def test_no_foreign_data_set_is_written_to(study, capsys):
    source = study / "bids" / run_name(1, "meg.fif")
    arguments = ["--out", str(study), "--format", "bids", "--overwrite"]
    assert main(["clean", str(source), *arguments]) == 1
    assert "which holds other data" in capsys.readouterr().err
