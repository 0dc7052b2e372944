import re
from html import unescape

import mne
import numpy as np
import pytest

from mne_megartifact import __version__, audit_cleaning, ica_from_arrays, plan_cleaning
from mne_megartifact.viz import add_to_report, make_report
from mne_megartifact.viz.report.methods_text import methods_paragraph
from tests.audit.scenes import exact_plan, study

PARTS = [
    "Verdict",
    "Summary",
    "Audit",
    "What was removed",
    "Needs a second look",
    "Sensor spectra",
    "All components",
    "Methods",
]
MARKUP = "</title><img src=x onerror=\"document.title='ran'\">"
PROBE = """{
  title: document.title,
  drawn: all(".mega-row polyline").filter((line) => line.getBBox().width > 100).length,
  verdict: box(all(".mega-verdict")[0]).top,
  tiles: box(all(".mega-tiles")[0]).top,
  wrapped: all(".mega-row").filter(
    (row) => box(row.lastElementChild).top >= box(row.firstElementChild).bottom
  ).length,
}"""


def parts_of(report):
    return dict(zip(report.get_contents()[0], report.html, strict=True))


def named(html):
    return [int(number) for number in re.findall(r"<b>ICA(\d+)</b>", html)]


@pytest.fixture(scope="module")
def marked_up():
    """A recording without positions whose names are all markup."""
    rng = np.random.default_rng(0)
    info = mne.create_info([f"{MARKUP}{index}" for index in range(4)], 100, "mag")
    mixing, sources = rng.standard_normal((4, 3)), rng.standard_normal((3, 800))
    raw, ica = ica_from_arrays(mixing * 1e-12, sources, 100, info=info)
    plan = plan_cleaning(raw, ica, labels=["brain", "eog", "brain"], method="exclude")
    plan.model = MARKUP
    return raw, ica, plan


def test_what_was_removed_and_what_is_in_doubt_come_first(known):
    plan = known.plan.copy()
    is_brain = np.array(known.labels) == "brain"
    doubtful, reviewed = np.flatnonzero(is_brain)[:2]
    risky = known.labels.index("eye blink")
    plan.proba[[doubtful, reviewed], :2] = 0.6, 0.4
    plan.proba[risky, [0, 2]] = 0.3, 0.7
    plan.keep(reviewed)
    report = make_report(known.raw, known.ica, plan, known.cleaned)
    assert report.get_contents()[0] == PARTS
    parts = parts_of(report)
    assert f"<b>{np.sum(~is_brain)} of 20</b>" in parts["Summary"]
    assert "alert" not in parts["Summary"]
    assert named(parts["What was removed"]) == np.flatnonzero(~is_brain).tolist()
    assert parts["What was removed"].count("100% of its power") == np.sum(~is_brain)
    listed = np.flatnonzero(plan.review).tolist()
    assert doubtful in listed and reviewed not in listed
    assert sorted(named(parts["Needs a second look"])) == listed
    (paragraph,) = re.findall("Look again.*?</p>", parts["Summary"])
    assert sorted(map(int, re.findall(r"ICA(\d{3})", paragraph))) == listed
    for pick in listed:
        assert plan.review_reasons[pick][1:] in unescape(parts["Needs a second look"])
    assert parts["All components"].count("<image") == 20


def test_lost_brain_signal_and_a_missing_heart_are_pointed_out(known):
    plan = plan_cleaning(known.raw, known.ica, labels=["brain"] * 20, method="exclude")
    damaged = plan.copy().drop(4).apply(known.raw, known.ica)
    parts = parts_of(make_report(known.raw, known.ica, plan, damaged))
    assert named(parts["What was removed"]) == [4]
    assert "mains aside: ICA004." in parts["Summary"]
    assert "Look again" not in parts["Summary"]
    assert "No heart component" in parts["Summary"]


def test_losing_only_mains_is_no_concern():
    rng = np.random.default_rng(0)
    mixing, brain = rng.standard_normal((3, 2)), rng.standard_normal((2, 2000))
    tones = 3 * np.sin(2 * np.pi * np.outer([60, 10], np.arange(2000) / 200))
    raw, ica = ica_from_arrays(mixing, brain + tones, 200)
    plan = plan_cleaning(raw, ica, labels=["brain", "brain"])
    report = make_report(raw, ica, plan, ica_from_arrays(mixing, brain, 200)[0])
    assert named(parts_of(report)["What was removed"]) == [1]
    assert "mains aside: ICA001." in parts_of(report)["Summary"]


@pytest.mark.parametrize("kind", ["brief stretches", "gap", "epochs", "bad channel"])
def test_broken_up_data(marked_up, kind):
    raw, ica, plan = marked_up
    inst = raw.copy()
    if kind == "brief stretches":
        inst.set_annotations(mne.Annotations([0.01, 1, 2.5, 4, 6.1], 0.2, "BAD_move"))
    elif kind == "gap":
        inst.apply_function(lambda x: np.where(raw.times // 1 == 3, np.nan, x))
        inst.set_annotations(mne.Annotations(3, 1, "BAD_nan"))
    elif kind == "epochs":
        inst = mne.make_fixed_length_epochs(raw, 0.5, verbose=False)
    else:
        inst.info["bads"] = inst.ch_names[:1]
    parts = parts_of(make_report(inst, ica, plan))
    assert 0 < int(re.search(r"<b>(\d+)%</b>less", parts["Summary"])[1]) < 100
    assert "100% of its power" in parts["What was removed"]
    assert not re.search(r"[ ,>]nan\b", "".join(parts.values()))


@pytest.mark.parametrize("as_epochs", [False, True])
def test_each_condition_s_average_and_what_went_from_it(as_epochs):
    times, onsets = np.arange(4000) / 200, np.arange(1, 19.0)
    waves = np.exp(-(((times - onsets[:, None] - 0.2) / 0.03) ** 2))
    sources = np.array([4 * waves.sum(axis=0), 3 * waves[::2].sum(axis=0)])
    raw, ica = ica_from_arrays(1e-12 * np.eye(3)[:, :2], sources, 200)
    raw.set_annotations(mne.Annotations(onsets, 0, [MARKUP, "tone"] * 9))
    plan = plan_cleaning(raw, ica, labels=["brain", "eog"], method="exclude")
    inst = mne.Epochs(raw, tmin=-0.1, verbose=False) if as_epochs else raw
    html = parts_of(make_report(inst, ica, plan))["Responses to events"]
    found = re.findall(r"(?s)<b>(.*?)</b>.*?(\d+) trials.*?is (\d+)% of", html)
    assert [(unescape(name), *rest) for name, *rest in found] == [
        (MARKUP, "9", "60"),
        ("tone", "9", "0"),
        (f"tone − {MARKUP}", "18", "100"),
    ]
    assert len(set(re.findall(r">([\d.]+) (?:fT|µV|AU)<", html))) == 1
    assert html.count(">Before − after<") == 3 and "<img" not in html
    assert "Responses to events" not in parts_of(
        make_report(raw, ica, plan, events=None)
    )


def test_how_far_labels_and_reference_channels_agree():
    rng = np.random.default_rng(0)
    lags = np.arange(8000) / 200 - np.cumsum(rng.uniform(1, 5, (10, 1)), axis=0)
    sources = rng.standard_normal((3, 8000))
    sources[1] += 30 * np.exp(-((lags / 0.1) ** 2)).sum(axis=0)
    raw, ica = ica_from_arrays(1e-12 * rng.standard_normal((4, 3)), sources, 200)
    info = mne.create_info(["VEOG", MARKUP], 200, ["eog", "ecg"])
    extra = mne.io.RawArray(sources[1] * [[1e-5], [0]], info, verbose=False)
    raw.add_channels([extra], force_update_info=True)
    with pytest.warns(RuntimeWarning, match="is not used"):
        plan = plan_cleaning(raw, ica, labels=["brain", "eog", "eog"], method="exclude")

    def columns():
        parts = parts_of(make_report(raw, ica, plan, raw))
        assert f"“{MARKUP}” was not used: it is flat" in unescape(parts["Summary"])
        cells = parts["Reference channels"].split("<td>")[3:]
        return [re.findall(r"ICA00(\d)", cell) for cell in cells]

    assert columns() == [["1"], [], ["2"]]
    plan.relabel(1, "brain")
    assert columns() == [[], ["1"], ["2"]]
    plan.model = "a network"
    assert "checked against the EOG." in methods_paragraph(ica, plan)


def test_a_recording_that_is_not_loaded_stays_so(marked_up, tmp_path):
    raw, ica, plan = marked_up
    raw.save(tmp_path / "a_raw.fif", fmt="double", verbose=False)
    lazy = mne.io.read_raw(tmp_path / "a_raw.fif", verbose=False)
    parts = parts_of(make_report(lazy, ica, plan))
    assert not lazy.preload
    expected = parts_of(make_report(raw, ica, plan, plan.apply(raw, ica)))
    assert parts["Summary"] == expected["Summary"]


def test_it_joins_a_report_of_ones_own(marked_up):
    report = mne.Report(verbose=False)
    report.add_html("mine", "Mine")
    for section in ("Run 1", "Run 2", "Run 2"):
        add_to_report(report, *marked_up, section=section, replace=True)
    assert report.get_contents()[0] == ["Mine", "Run 1", "Run 2"]
    assert len(report) == 1 + 2 * len(PARTS)
    assert report.include.count(".mega-methods") == 1


def test_names_stay_text_and_nothing_is_fetched(marked_up, tmp_path):
    report = make_report(*marked_up, title=f"{MARKUP}\udcff")
    report.save(tmp_path / "a.html", open_browser=False)
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "<img src=x" not in page
    assert unescape(page).count(MARKUP) == 8
    body = page.partition("<body")[2]
    links = re.findall(r'<(?:img|image|script|link)\b[^>]*(?:src|href)="(.{5})', body)
    assert set(links) == {"data:"}


def test_the_methods_say_what_was_done(known):
    options = {"method": "gate", "duration": 5, "smoothing": "moving_average"}
    plan = plan_cleaning(known.raw, known.ica, leave="ecg", **options)
    plan.relabel(0, "other" if plan.labels[0] != "other" else "brain").drop(
        [1, 2]
    ).keep(3)
    text = methods_paragraph(known.ica, plan)
    for words in (
        "160 MEG channels (1–100 Hz)",
        "20 independent components with extended Picard",
        f"(model: {plan.model}), and 1 label changed on review",
        f"{plan.labels.count('brain')} brain",
        "5 s segments and smoothed with a 6 s moving average",
        "2 components were removed whole",
        "1 component was left untouched",
        "left in the data: heart beat",
        f"mne-megartifact {__version__}",
    ):
        assert words in text
    assert "labelled by the user" in methods_paragraph(known.ica, known.plan)


def test_each_method_has_words_of_its_own(known):
    expected = {
        "subtract": "one time-invariant spatial filter",
        "gate": "Gaussian (σ = 2.5 s)",
        "exclude": "were removed",
        "lowpass": "low-pass filtered at 30 Hz",
        "emd": "eye blink: modes from 0 Hz to 4 Hz",
    }
    for method, words in expected.items():
        plan = known.plan.copy()
        plan.method = method
        assert words in methods_paragraph(known.ica, plan)


def test_in_headless_chromium(known, marked_up, browse, tmp_path):
    report = make_report(known.raw, known.ica, known.plan, known.cleaned, title=MARKUP)
    add_to_report(report, *marked_up)
    report.save(page := tmp_path / "report.html", open_browser=False)
    # Each row has two traces, two spectra and an axis.
    lines = 5 * (1 + sum(label != "brain" for label in known.labels))
    for width in (1000, 1300):
        seen = browse(page, PROBE, width)
        assert seen["title"] == MARKUP and seen["drawn"] == lines
        assert seen["verdict"] < seen["tiles"] and seen["verdict"] < 300
        assert seen["wrapped"] == 0


def test_the_page_opens_with_the_audit_and_the_methods_give_its_figures():
    scene = study("muscle tension")
    plan = exact_plan(scene, leave="heart beat")
    audit = audit_cleaning(scene.raw, scene.ica, plan=plan)
    parts = parts_of(make_report(scene.raw, scene.ica, plan))
    given = parts_of(make_report(scene.raw, scene.ica, plan, audit=audit))
    assert parts["Verdict"] == given["Verdict"]
    assert "<b>left" not in "".join(parts.values())
    verdict, methods = unescape(parts["Verdict"]), unescape(parts["Methods"])
    assert all(line.strip() in verdict for line in str(audit).splitlines())
    for row in audit.to_data_frame().query("tested").itertuples():
        assert row.advice in verdict
        figure = f"p = {row.value:.3f}" if row.check == "confound" else row.finding
        assert figure in methods or (row.passed and "components" in row.subject)
        assert figure[1:] in unescape(parts["Audit"])
    assert "was not tested, as there is no ECG or EOG" in methods
    plain = parts_of(make_report(scene.raw, scene.ica, plan, audit=False))
    assert "not audited" in plain["Verdict"] and "Audit" not in plain
    with pytest.raises(ValueError, match="another cleaning"):
        make_report(scene.raw, scene.ica, exact_plan(scene, method="gate"), audit=audit)
