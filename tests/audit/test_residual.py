import mne
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from mne_megartifact import audit_cleaning, ica_from_arrays, plan_cleaning
from mne_megartifact.audit.parts import PartMaker
from mne_megartifact.components.spans import Recording
from mne_megartifact.physics.model import SourceModel
from tests.audit.scenes import HEART, audited, exact_plan, failures, obstacle, study
from tests.input_checks import Plain

LEFT = {
    "heart beat": {"heartbeat"},
    "eye blink": {"blinks", "saccades"},
    "muscle artifact": {"muscle bursts", "muscle at the sensors"},
    "line noise": {"mains"},
}


@pytest.fixture(scope="module")
def scene():
    return study()


@pytest.fixture(scope="module")
def cortex(case):
    leads = SourceModel(case.ica.info).lead_field
    return leads.gain[:, leads.positions[:, 2].argmax(), 0]


def test_a_perfect_cleaning_passes_every_test(scene):
    audit = audited(scene)
    table = audit.to_data_frame()
    assert list(table)[:6] == ["check", "subject", "value", "limit", "passed", "advice"]
    assert table.passed.dtype == bool
    assert table.passed.tolist() == table.tested.tolist()
    assert set(table.subject) >= set().union(*LEFT.values())
    # Without positions, nobody knows what the brain has lost.
    assert audit.verdict == "not tested"
    assert "sensors with positions" in obstacle(audit, "kept")
    assert "no ECG or EOG" in obstacle(audit, "references")


@pytest.mark.parametrize("label", LEFT)
def test_what_is_left_is_named(scene, label):
    audit = audited(scene, leave=label)
    assert failures(audit, "residual") - {f"{label} components"} == LEFT[label]
    assert audit.verdict == "artifacts left"


def test_a_heart_that_leaks_into_a_brain_component_is_found(scene):
    sources = scene.sources.copy()
    sources[-1] += 0.3 * sources[HEART]
    raw, ica = ica_from_arrays(scene.mixing, sources, 200)
    audit = audit_cleaning(raw, ica, plan=exact_plan(scene))
    assert failures(audit, "residual") == {"heartbeat"}


def test_a_heart_that_the_user_calls_brain_is_found():
    case = Plain.build()
    plan = plan_cleaning(case.raw, case.ica, method="exclude")
    assert "heart beat" in plan.labels
    wrong = ["brain" if label == "heart beat" else label for label in plan.labels]
    audit = audit_cleaning(case.raw, case.ica, method="exclude", labels=wrong)
    assert "heartbeat" in failures(audit, "residual")


def test_the_worst_stretch_is_placed_unless_it_is_marked_bad(scene):
    raw = scene.raw.copy()
    raw[3, 8650:8750] = raw.get_data([3], 8650, 8750) + 5e-11
    row = audited(scene, raw).to_data_frame().set_index("subject").loc["worst stretch"]
    assert not row.passed
    assert "43.0 s" in row.advice and raw.ch_names[3] in row.finding
    raw.annotations.append(43, 1, "BAD_jump")
    assert not failures(audited(scene, raw), "residual")


def test_bursts_without_a_component_are_found_unless_the_brains(case, cortex):
    raw = case.truth.to_raw("brain")
    plan = plan_cleaning(raw, case.ica, labels=["brain"] * 20, method="exclude")
    plan._given = False
    bursts = np.random.default_rng(0).normal(size=raw.n_times) * (raw.times % 8 < 1)
    for field, named in ((np.eye(len(cortex))[7], True), (cortex, False)):
        added = 10 * raw.get_data().std() * np.outer(field / field.std(), bursts)
        loud = mne.io.RawArray(raw.get_data() + added, raw.info, verbose=False)
        found = failures(audit_cleaning(loud, case.ica, plan=plan), "residual")
        assert found == ({"muscle at the sensors", "worst stretch"} if named else set())


def test_a_frequency_tag_is_not_taken_for_the_mains(case, cortex):
    raw = case.truth.to_raw("brain")
    plan = plan_cleaning(raw, case.ica, labels=["brain"] * 20, method="exclude")
    plan._given, line = False, raw.info["line_freq"]
    room = SourceModel(case.ica.info).room_basis()[:, 0]

    def tone(field, freq):
        wave = raw.get_data().std() * np.sin(2 * np.pi * freq * raw.times)
        return np.outer(field / field.std(), wave)

    tags = tone(cortex, line + 1) + tone(cortex, 110 - line)
    for added, named in ((tags, set()), (tags + tone(room, line), {"mains"})):
        loud = mne.io.RawArray(raw.get_data() + added, raw.info, verbose=False)
        assert failures(audit_cleaning(loud, case.ica, plan=plan), "residual") == named


def test_loading_changes_nothing_and_the_inputs_stay(scene, tmp_path):
    scene.raw.save(tmp_path / "a_raw.fif", fmt="double", verbose=False)
    lazy = mne.io.read_raw(tmp_path / "a_raw.fif", verbose=False)
    data, notes = scene.raw.get_data(), len(scene.raw.annotations)
    tables = [audited(scene, raw).to_data_frame() for raw in (scene.raw, lazy)]
    assert_frame_equal(*(table[["subject", "passed"]] for table in tables))
    assert tables[0].value.to_numpy() == pytest.approx(
        tables[1].value, rel=1e-3, abs=1e-6, nan_ok=True
    )
    assert not lazy.preload and len(scene.raw.annotations) == notes
    assert np.array_equal(data, scene.raw.get_data())


def test_too_few_data_are_not_tested(scene):
    raw = scene.raw.copy().crop(0, 2)
    audit = audit_cleaning(raw, scene.ica, plan=exact_plan(scene))
    assert "too few usable data" in obstacle(audit, "residual")
    assert audit.verdict == "not tested"


@pytest.mark.parametrize("block", [997, 14_000, 10**6])
def test_parts_hold_each_usable_sample_once_whatever_the_blocks(block):
    ramp = np.arange(41_003.0)[None] * [[1], [2]]
    raw, ica = ica_from_arrays(np.eye(2), ramp, 1000)
    raw.set_annotations(mne.Annotations([14.002, 30], [1, 0.0], ["BAD_x", "EDGE"]))
    maker, data = PartMaker(Recording(raw, ica), np.arange(2)), raw.get_data()
    owned = []
    for start in range(0, raw.n_times, block):
        some = data[:, start : start + block]
        for part in maker.add(start, some, -some):
            owned += range(part.span.start, part.span.stop)
            slopes = np.diff(part.sensors[:, 0] / maker.weights[0]) / data[0, 1]
            assert np.allclose(slopes, [[4], [-4]], atol=0.05)
    assert maker.is_done
    assert owned == [*range(14_002), *range(15_002, raw.n_times)]


@pytest.mark.parametrize("kind", ["joined runs", "bad channel", "short epochs", "gap"])
def test_broken_up_data_are_audited_as_whole_data_are(scene, kind):
    inst = scene.raw.copy()
    if kind == "joined runs":
        inst = mne.concatenate_raws([inst.copy().crop(0, 35), inst.crop(36)])
    elif kind == "bad channel":
        inst.apply_function(lambda x: 1e4 * x[::-1], [2]).info["bads"] = [
            inst.ch_names[2]
        ]
    elif kind == "short epochs":
        inst = mne.Epochs(inst, tmin=-0.2, tmax=0.5, baseline=None, verbose=False)
    else:
        inst.apply_function(lambda x: np.where(scene.raw.times // 2 == 9, np.nan, x))
        inst.annotations.append(18, 2, "BAD_nan")
    assert not failures(audited(scene, inst), "residual")
    audit = audited(scene, inst, method="subtract", leave="heart beat")
    assert "heartbeat" in failures(audit, "residual")
    assert audit.kept(scene.mixing[:, -1], (8, 13)) == pytest.approx(1, abs=0.05)
