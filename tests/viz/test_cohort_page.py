from mne_megartifact.audit.digest import Digest
from mne_megartifact.viz.report.cohort import CohortRow, index_page

MARKUP = "<img src=x onerror=\"document.title='ran'\">"
PROBE = """{
  names: all("tbody td:first-child").map((cell) => cell.innerText),
  verdicts: all(".verdict").map((cell) => cell.innerText.trim()),
  opened: (all(".verdict summary")[0].click(), all(".verdict")[0].innerText),
  text: document.body.innerText,
}"""


def test_the_worst_verdicts_come_first_and_blind_tests_are_pooled(browse, tmp_path):
    audits = {
        "a": Digest("usable", blind={"heartbeat": [50, 50]}),
        "b": Digest("limited", blind={"heartbeat": [120, 150]}),
        "c": Digest(),
        "d": Digest("artifacts left"),
        "e": Digest("confounded", [MARKUP]),
    }
    rows = [CohortRow(name, audit=audit) for name, audit in audits.items()]
    rows += [
        CohortRow("f", audit=audits["d"], flags=["x"]),
        CohortRow("g", error="bad"),
    ]
    (page := tmp_path / "index.html").write_text(index_page("study", rows), "utf-8")
    seen = browse(page, PROBE, 1300)
    assert seen["names"] == list("gefdcba")
    assert seen["verdicts"][::3] == ["confounded", "not audited"]
    assert MARKUP in seen["opened"]
    assert "85.0% of 200 heartbeats were found" in seen["text"]
    assert "1 confounded, 2 artifacts left, 1 limited, 1 usable." in seen["text"]
