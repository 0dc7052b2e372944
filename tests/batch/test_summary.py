from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote

import pandas as pd

from mne_megartifact.batch.outcome import Findings, Outcome
from mne_megartifact.batch.summary import find_flags, write_index_page, write_summary
from mne_megartifact.io.jobs import Job


def outcome(name="a.fif", folder=Path(), power=0.2, first="heart beat", kind="MEG"):
    found = Findings(60.0, kind, 100, [first, *["brain"] * 9], [], power, "m", False)
    return Outcome(Job.for_file(Path(name), folder), found)


def test_flags_single_out_the_odd_ones():
    usual = [outcome(power=0.18 + 0.01 * step) for step in range(6)]
    odd = [outcome(power=0.6), outcome(first="brain")]
    eeg = outcome(power=0.6, first="brain", kind="EEG")
    expected = [[]] * 6 + [["much power removed"], ["no heart found"], []]
    assert find_flags([*usual, *odd, eeg]) == expected
    assert find_flags([outcome(power=0.9)]) == [["much power removed"]]


def test_a_class_that_is_left_in_raises_no_flag():
    found = replace(outcome().findings, labels=["heart beat", *["other"] * 9])
    cases = [found, replace(found, classes_left=["other"])]
    flags = find_flags([replace(outcome(), findings=case) for case in cases])
    assert flags == [["many artifact components"], []]


def test_names_and_errors_stay_text(tmp_path):
    name, error = '=1+1 <b>"bold" & #2?.fif', "=A1 <i>channel\tone\n"
    failed = Outcome(Job.for_file(Path("z.fif"), tmp_path), error=error)
    outcomes = [outcome(name, tmp_path), failed]
    write_summary(tmp_path / "summary.tsv", outcomes)
    summary = pd.read_csv(tmp_path / "summary.tsv", sep="\t")
    assert list(summary["recording"]) == ["'" + name, "z.fif"]
    assert summary["error"][1] == "'=A1 <i>channel one "

    write_index_page(tmp_path / "index.html", outcomes, "<u>study")
    tags, links, texts = [], [], []
    parser = HTMLParser()
    parser.handle_data = texts.append
    parser.handle_starttag = lambda tag, attrs: (
        tags.append(tag),
        links.append(dict(attrs).get("href", "")),
    )
    parser.feed((tmp_path / "index.html").read_text())
    assert not {"b", "i", "u"} & set(tags)
    assert texts.index("z.fif") < texts.index(name)
    report = outcomes[0].job.path("report").name
    assert report in map(unquote, links) and "#" not in "".join(links)
