import errno
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat
from threadpoolctl import threadpool_limits

from mne_megartifact import clean_components, read_cleaning_plan
from mne_megartifact._classes import LABEL_KEYS
from mne_megartifact.batch import decisions, steps
from mne_megartifact.cleaning.methods import METHODS
from mne_megartifact.commands import main, options
from mne_megartifact.components.fitting import ICA_METHODS
from mne_megartifact.io.jobs import Job
from mne_megartifact.io.locks import lock_outputs
from mne_megartifact.io.record import Record
from mne_megartifact.viz.report import page

QUICK = ["--n-components", "6", "--max-iter", "20"]


@pytest.fixture(autouse=True)
def blank_report(monkeypatch):
    """The figures are slow, and the demo's test draws them."""
    monkeypatch.setattr(
        page, "report_changes", lambda *_, title, audit: mne.Report(title=title)
    )


@pytest.fixture
def source(tmp_path, case):
    case.raw.copy().crop(0, 8).save(tmp_path / "rest_raw.fif")
    return tmp_path / "rest_raw.fif"


def clean(source, out, *arguments):
    return main(["clean", str(source), "--out", str(out), *map(str, arguments)])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_choices_are_the_librarys():
    assert ([*METHODS], tuple(ICA_METHODS)) == ([*options.METHODS], options.ICA_METHODS)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_real_heartbeats_are_found_and_removed(test_data, tmp_path, seed):
    source = test_data / "kit157_human_5s.sqd"
    assert clean(source, tmp_path, "--seed", seed) == 0
    before, after = (
        mne.io.read_raw(path, preload=True).pick("mag").filter(5, 40)
        for path in (source, tmp_path / "kit157_human_5s_clean_raw.fif")
    )
    ica = mne.preprocessing.read_ica(tmp_path / "kit157_human_5s_ica.fif")
    beats = np.array([420, 1390, 2380, 3370, 4300])
    windows = beats[:, None] + np.arange(-15, 16)

    sources = ica.get_sources(before).get_data()
    peaks = np.abs(sources[:, windows]).max(axis=2).min(axis=1) / sources.std(axis=1)
    heart = peaks.argmax()
    table = pd.read_csv(tmp_path / "kit157_human_5s_components.tsv", sep="\t")
    assert (table["ic_type"][heart], table["status"][heart]) == ("heart beat", "bad")

    # Along the heart's field, the R peaks sink to the level of the rest.
    field = ica.get_components()[:, heart]
    was, now = (field @ raw.get_data() for raw in (before, after))
    was, now = (np.abs(x[windows]).max(axis=1).mean() / x.std() for x in (was, now))
    assert was > 3 and now < 2
    assert after.get_data().std() > 0.75 * before.get_data().std()


@pytest.fixture
def two_threads():
    with threadpool_limits(2):
        yield


@pytest.mark.usefixtures("two_threads")
def test_outputs_match_the_library_and_nothing_is_overwritten(source, case, capsys):
    folder, out = source.parent, source.parent / "out"
    case.ica.save(folder / "given_ica.fif")
    inputs = contents(folder)
    arguments = ["--ica", folder / "given_ica.fif", "--format", "mat"]
    assert clean(source, out, *arguments) == 0
    captured = capsys.readouterr()
    assert "20 components" in captured.out and "less sure" in captured.err
    assert {name.removeprefix("rest_") for name in contents(out)} == {
        *("clean_raw.fif", "clean_raw.mat", "ica.fif", "components.tsv"),
        *("plan.h5", "report.html", "record.json", "artifact_events.tsv", "audit.tsv"),
    }
    raw, ica = mne.io.read_raw(source), mne.preprocessing.read_ica(out / "rest_ica.fif")
    with pytest.warns(RuntimeWarning, match="less sure"):
        expected = clean_components(raw, ica).get_data()
    written = mne.io.read_raw(out / "rest_clean_raw.fif").get_data()
    np.testing.assert_allclose(written, expected, rtol=1e-5, atol=1e-19)
    mat = loadmat(out / "rest_clean_raw.mat", simplify_cells=True)
    np.testing.assert_allclose(mat["data"], expected, rtol=1e-5, atol=1e-19)
    labels = read_cleaning_plan(out / "rest_plan.h5").labels
    assert list(mat["labels"]) == labels and list(mat["ch_names"]) == raw.ch_names
    for label, key in LABEL_KEYS.items():
        assert ica.labels_[key] == [k for k, name in enumerate(labels) if name == label]
    assert set(labels) > {"brain"}

    outputs = contents(out)
    assert clean(source, out, "--method", "exclude") == 1
    assert "--overwrite" in capsys.readouterr().err
    assert (contents(folder), contents(out)) == (inputs, outputs)


def test_an_edited_table_is_followed_and_never_replaced(source, capsys):
    out, arguments = source.parent / "out", [*QUICK, "--method", "exclude"]
    assert clean(source, out, *arguments) == 0
    path = out / "rest_components.tsv"
    table = pd.read_csv(path, sep="\t")
    table["ic_type"] = ["ecg", "brain", "brain", "eog", "brain", "brain"]
    table["status"] = ["bad", "bad", "good", "good", "good", "good"]
    table.drop(columns="written_label").to_csv(path, sep=";", encoding="utf-16")
    edited = path.read_bytes()

    assert clean(source, out, *arguments, "--overwrite") == 0
    assert "Followed your edited" in capsys.readouterr().out
    ica = mne.preprocessing.read_ica(out / "rest_ica.fif")
    assert (ica.labels_["ecg"], ica.labels_["eog"]) == ([0], [3])
    expected = ica.apply(mne.io.read_raw(source, preload=True), exclude=[0, 1])
    written = mne.io.read_raw(out / "rest_clean_raw.fif")
    np.testing.assert_allclose(written.get_data(), expected.get_data(), atol=1e-17)
    assert path.read_bytes() == edited

    outputs = contents(out)
    assert clean(source, out, "--n-components", 5, "--overwrite") == 1
    assert "edited for another ICA" in capsys.readouterr().err
    assert contents(out) == outputs


def test_a_full_disk_leaves_no_half_file_and_the_fit_is_kept(source, monkeypatch):
    def fill_disk(self, path, **options):
        path.write_bytes(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    out = source.parent / "out"
    with monkeypatch.context() as patch:
        patch.setattr(mne.io.BaseRaw, "save", fill_disk)
        assert clean(source, out, *QUICK) == 1
    assert not [*out.glob("*clean*"), *out.glob(".*")]
    monkeypatch.delattr(steps, "fit_ica")
    monkeypatch.delattr(decisions, "make_plan")
    assert clean(source, out, *QUICK) == 0
    assert mne.io.read_raw(out / "rest_clean_raw.fif").n_times == 1601


def test_a_second_run_is_refused_only_for_the_same_names(source, capsys):
    out, arguments = source.parent / "out", [*QUICK, "--method", "exclude"]
    with lock_outputs(Job.for_file(Path("elsewhere/rest_raw.fif"), out)):
        assert clean(source, out, *arguments, "--overwrite") == 1
        assert "Another run is writing rest_*" in capsys.readouterr().err
        assert not list(out.glob("rest*"))
        assert clean(source.rename(source.with_name("b_raw.fif")), out, *arguments) == 0


def test_a_record_without_its_findings_is_named(source, capsys):
    record = Record.read(Path(__file__).parents[1] / "stored/record_v2.json")
    record.findings["labels"] = None
    record.save(source.parent / "rest_record.json")
    assert clean(source, source.parent, "--overwrite") == 1
    assert "rest_record.json is damaged" in capsys.readouterr().err


def test_fastica_options_reach_the_solver(source):
    arguments = ["--fastica-algorithm", "deflation", "--fastica-fun", "cube", *QUICK]
    assert clean(source, source.parent, "--ica-method", "fastica", *arguments) == 0
    ica = mne.preprocessing.read_ica(source.parent / "rest_ica.fif")
    assert (ica.fit_params["algorithm"], ica.fit_params["fun"]) == ("deflation", "cube")


def test_real_eeg_loses_its_blinks_and_is_written_as_edf(test_data, tmp_path, capsys):
    source = test_data / "waveforms" / "eeg64_blinks.edf"
    assert clean(source, tmp_path) == 1
    assert "--montage" in capsys.readouterr().err
    arguments = ["--montage", "standard_1005", "--format", "edf", "--n-components", 15]
    assert clean(source, tmp_path, *arguments, "--max-iter", 50) == 0
    before, fif, edf = (
        mne.io.read_raw(path, preload=True)
        for path in (source, *sorted(tmp_path.glob("*_clean_raw.*"), reverse=True))
    )
    assert edf.ch_names == before.ch_names
    assert list(edf.annotations.description) == list(before.annotations.description)
    np.testing.assert_allclose(edf.get_data(), fif.get_data(), atol=1e-7)

    def amplitude_left(channel, band):
        both = (raw.copy().pick(channel).filter(*band) for raw in (fif, before))
        return np.divide(*(raw.get_data().std() for raw in both))

    assert amplitude_left("Fp1.", (1, 4)) < 0.5
    assert amplitude_left("Oz..", (8, 13)) > 0.7


def without_positions(raw):
    for channel in raw.info["chs"]:
        channel["loc"][:] = np.nan
    return raw


def with_huge_sample(raw):
    raw[5, 700] = 1.0
    return raw


def as_misc(raw):
    types = dict.fromkeys(raw.ch_names, "misc")
    return raw.set_channel_types(types, on_unit_change="ignore")


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (None, [], "Could not read"),
        (with_huge_sample, [], "MEG 006 has a sample of 1 at 3.500 s"),
        (with_huge_sample, ["--ica", "a_ica.fif"], "MEG 006 has a sample"),
        (lambda raw: raw, ["--n-components", 1001], "takes up to 1,000"),
        (as_misc, [], "no MEG channels"),
        (without_positions, [], "no sensor position"),
        (without_positions, ["--ica", "unplaced_ica.fif"], "no sensor position"),
        (lambda raw: raw.crop(0, 2), [], "at least 4 s"),
        (lambda raw: raw.pick(raw.ch_names[2:]), ["--ica", "a_ica.fif"], "lack 2 of"),
        (lambda raw: raw, ["--ica", "rest_raw.fif"], "read a fitted ICA"),
        (lambda raw: raw, ["--ica", "absent_ica.fif"], "no ICA file"),
        (lambda raw: raw, ["--model", "absent.pt"], "absent.pt"),
        (lambda raw: raw, ["--model", "rest_raw.fif"], "rest_raw.fif"),
        (lambda raw: raw, ["--format", "edf"], "EDF is for EEG"),
        (lambda raw: raw, ["--fastica-fun", "exp"], "--ica-method fastica"),
    ],
)
def test_bad_input_gets_one_clear_line_and_no_output(
    source, case, monkeypatch, capsys, change, arguments, message
):
    monkeypatch.chdir(source.parent)
    case.ica.save("a_ica.fif")
    without_positions(case.ica.copy()).save("unplaced_ica.fif")
    if change is None:
        source.write_text("not a recording")
    else:
        change(mne.io.read_raw(source, preload=True)).save(source, overwrite=True)
    assert clean(source, "out", *arguments) == 1
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.startswith("error: ") and message in last
    assert not list(source.parent.glob("out/*"))
