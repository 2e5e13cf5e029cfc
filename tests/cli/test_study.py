"""A BIDS folder goes through one command to a group report."""

import html
import re
import warnings
from itertools import product
from pathlib import Path

import joblib
import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from on_disk import saved, table
from scipy import stats
from support import LINKS, SHARED, as_raw, assert_same, small_recording

from mne_granger import MGC, Study, read_granger
from mne_granger._cli import main

STUDY = "mgc bids --order 1 --contrast task rest -o out"
DOSES = [0.1, 0.5, 0.3, 0.2, 0.6, 0.4]


def write(raw, subject, task):
    path = mne_bids.BIDSPath(subject=f"{subject:02d}", task=task, datatype="eeg", root="bids")
    options = {"allow_preload": True, "format": "BrainVision"} if raw.preload else {}
    with warnings.catch_warnings(action="ignore"):  # of metadata that these recordings lack
        mne_bids.write_raw_bids(raw, path, overwrite=True, verbose="error", **options)


def recording(seed, weight):
    data = np.random.default_rng(seed).standard_normal((3, 3000))
    data[1, 1:] += weight * data[0, :-1]
    return as_raw(1e-5 * data)


@pytest.fixture
def study(no_figures):
    """Write six people, in whom a task adds a link by as much as their dose."""
    for subject, dose in enumerate(DOSES, 1):
        write(recording(subject, 0.3), subject, "rest")
        write(recording(subject + 10, 0.6 + dose), subject, "task")


def test_conditions_are_compared_by_a_paired_test_of_the_subjects_results(study):
    assert main([*STUDY.split(), "--correction", "none"]) == 0
    task, rest = (
        [read_granger(f"out/subjects/sub-0{k}_{name}.nc") for k in range(1, 7)]
        for name in ("task", "rest")
    )
    fair = ([(r.get_data() - r.sample_bias)[0, 1] for r in condition] for condition in (task, rest))
    result = read_granger("out/group.nc")
    assert_same(result.pvalues[0, 1], stats.ttest_rel(*fair).pvalue)
    assert result.get_data()[0, 1] > 0.2 and result.settings["conditions"] == ["task", "rest"]
    assert "Stronger in task" in Path("out/group.html").read_text()
    assert (
        pd.read_csv("out/group.csv")
        .query("source == 'C0' and target == 'C1'")["significant"]
        .item()
    )


def test_the_cores_of_a_study_each_take_a_subject(study, monkeypatch):
    seen, run = [], Study.run

    def noted(self, estimator, folder, **options):
        seen.append((options["n_jobs"], estimator.n_jobs))
        return run(self, estimator, folder, **options)

    monkeypatch.setattr(Study, "run", noted)
    with joblib.parallel_config(backend="threading"):
        assert main([*STUDY.split(), "--n-jobs", "2"]) == 0
    assert main([*STUDY.split(), "--overwrite", "-o", "alone"]) == 0
    assert seen == [(2, 1), (None, None)]
    assert_same(*(read_granger(f"{name}/group.nc").pvalues for name in ("out", "alone")))


@pytest.mark.filterwarnings("ignore:2 of 12 subjects failed")
def test_a_study_resumes_and_never_mixes_two_analyses(study, capsys):
    (file,) = Path("bids").glob("sub-03/eeg/*task-rest*.vhdr")
    header = file.read_bytes()
    file.write_text("damaged")
    assert main(STUDY.split()) == 1 and "1 of 6 subjects failed" in capsys.readouterr().err
    assert "A subject was left out. sub-03_rest" in Path("out/group.html").read_text()
    times = {path: path.stat().st_mtime_ns for path in Path("out").rglob("*.nc")}
    file.write_bytes(header)
    assert main(STUDY.split()) == 0
    assert len(read_granger("out/group-2.nc").settings["subjects"]) == 6
    assert times == {path: path.stat().st_mtime_ns for path in times}
    assert main([*STUDY.split(), "--highpass", "1"]) == 0
    assert "again, since their settings changed" in capsys.readouterr().out
    new, old = (list(Path(f"out/subjects{place}").glob("*.nc")) for place in ("", "/replaced/1"))
    assert len(new) == len(old) == 12
    assert all("high-pass" in str(read_granger(file).settings["preprocessing"]) for file in new)


def test_a_covariate_comes_from_a_table_as_a_spreadsheet_saves_it(study):
    rows = [
        f"{k};{str(dose).replace('.', ',')};{sex}"
        for k, dose, sex in zip(range(1, 7), DOSES, "FfMm m".replace(" ", "F"), strict=True)
    ]
    Path("people.csv").write_text(
        "\r\n".join(["Subject;Dose (µg);Sex", ";;", *rows[::-1]]), "utf-16"
    )
    flags = ["--table", "people.csv", "--effect", "dose (µg)", "--covariates", "SEX"]
    assert main([*STUDY.split(), *flags]) == 0
    changes = [
        np.subtract(*((r.get_data() - r.sample_bias)[0, 1] for r in map(read_granger, files)))
        for files in (
            [f"out/subjects/sub-0{k}_{n}.nc" for n in ("task", "rest")] for k in range(1, 7)
        )
    ]
    design = np.column_stack([DOSES, np.ones(6), [0, 0, 1, 1, 0, 1]])
    assert_same(
        read_granger("out/group.nc").get_data()[0, 1], np.linalg.lstsq(design, changes)[0][0]
    )


def test_one_condition_gives_the_direction_that_the_group_shares(study, capsys):
    assert main("mgc bids --order 1 -o out".split()) == 1 and "--task" in capsys.readouterr().err
    assert (
        main("mgc bids --order 1 -o out --task REST --participants 1 01 2 sub-03 04 5".split()) == 0
    )
    result = read_granger("out/group.nc")
    assert (
        np.argwhere(result.significant()).tolist() == [[0, 1]]
        and len(result.settings["subjects"]) == 5
    )


@pytest.mark.shared
def test_five_peoples_eyes_closed_against_eyes_open():
    for subject in range(1, 6):
        for run, task in ((1, "open"), (2, "closed")):
            (file,) = (SHARED / "MNE-eegbci-data").rglob(f"S00{subject}R0{run}.edf")
            write(mne.io.read_raw_edf(file), subject, task)
    flags = (
        "--contrast closed open --highpass 1 --resample 80 --order 6 --bands alpha beta --fmax 35"
    )
    picks = "--picks Fz C3 Cz C4 P3 Pz P4 O1 Oz O2"
    assert main(["spectral", "bids", *flags.split(), *picks.split()]) == 0
    page = Path("bids-spectral/group.html").read_text()
    assert len(re.findall("<img", page)) >= 4
    for words in (
        "closed against open",
        "paired t-test over 5 subjects",
        "The band alpha",
        "With 5 subjects",
    ):
        assert words in page
    closed, opened = (
        [read_granger(f"bids-spectral/subjects/sub-0{k}_{task}.nc") for k in range(1, 6)]
        for task in ("closed", "open")
    )
    # Closing the eyes brings on the occipital alpha rhythm, which tells the conditions apart.
    alpha, back = np.abs(np.array(closed[0].freqs) - 10.5) < 2.5, closed[0].names.index("O1")
    gains = [
        a.power[back, alpha].sum() / b.power[back, alpha].sum()
        for a, b in zip(closed, opened, strict=True)
    ]
    assert np.median(gains) > 3
    fair = [
        np.array([r.average(8, 13).get_data() - r.average(8, 13).sample_bias for r in condition])
        for condition in (closed, opened)
    ]
    rows = pd.read_csv("bids-spectral/group.csv").query("band == 'alpha'")
    between = ~np.eye(10, dtype=bool)
    assert_same(rows["value"], (fair[0] - fair[1]).mean(axis=0)[between])
    assert_same(
        rows["pvalue"], stats.ttest_rel(*(condition[:, between] for condition in fair)).pvalue
    )


@pytest.mark.filterwarnings("ignore:.*is named as bad")
def test_a_subject_named_twice_counts_once_and_an_unknown_bad_channel_is_reported(study):
    assert (
        main("mgc bids --order 1 -o out --task rest --participants 1 01 2 --bads C7".split()) == 0
    )
    result = read_granger("out/subjects/sub-01.nc")
    assert result.settings["n_samples"] == 3000 and "'C7'" in result.provenance["warnings"][0]


@pytest.mark.filterwarnings(
    "ignore:.*These labels hold no source vertex", "ignore:One forward model"
)
def test_a_study_with_nlgc_tests_the_maps_and_counts_links_at_the_level_asked_for(head, no_figures):
    mne.write_forward_solution("head-fwd.fif", head.forward)
    Path("bids").mkdir()
    Path("bids/dataset_description.json").write_text('{"Name": "x", "BIDSVersion": "1.9.0"}')
    for subject, (task, weight) in product(range(2), {"task": 0.45, "rest": 0.0}.items()):
        folder = Path(f"bids/sub-{subject}/meg")
        folder.mkdir(parents=True, exist_ok=True)
        raw = small_recording([(*LINKS[0][:2], weight)], seed=subject, sources="vertex")
        raw.save(folder / f"sub-{subject}_task-{task}_meg.fif")
    flags = f"nlgc bids --forward head-fwd.fif --subjects-dir {head.subjects_dir} --quiet".split()

    assert main([*flags, "--contrast", "task", "rest", "--lobes", "-o", "both"]) == 0
    flow = read_granger("both/group.nc")
    ends = [flow.names.index(name) for name in ("parietal-lh", "temporal-lh")]
    assert np.nanargmax(flow.get_data("dense")) == np.ravel_multi_index(ends, (flow.n_nodes,) * 2)
    rows = pd.read_csv("both/group_coupling_paper.csv")
    assert len(rows) == 15 and (rows["n"] == 2).all() and (rows["ci_low"] < rows["ci_high"]).all()
    assert read_granger("both/group_links.nc").n_nodes == 8
    assert rows["measure"].str.startswith("Change in coupling").all()

    for alpha, counted in (("0.05", True), ("1e-300", False)):
        assert main([*flags, "--task", "task", "--alpha", alpha, "-o", "one"]) == 0
        name = "group" if counted else "group-2"
        assert read_granger(f"one/{name}.nc").get_data("dense").any() == counted
    assert read_granger("one/group_net_flow.nc").settings["map"] == "net_flow"


@pytest.mark.parametrize("flags", ["", "--effect age --table data/people.csv"])
def test_a_plain_folder_gives_what_python_does_and_reports_its_ledger(flags, no_figures):
    for subject, dose in enumerate(DOSES):
        saved(recording(subject, 0.3), f"data/S{subject}_rest.edf")
        saved(recording(subject + 10, 0.6 + dose).crop(0, 19.99), f"data/S{subject}_=<b>.edf")
    table(
        "data/people.csv",
        "Person,Age",
        *(f"P0{k},{20 + 30 * dose}" for k, dose in enumerate(DOSES)),
    )
    pattern = "S{subject}_{condition}.edf"
    assert (
        main(f"mgc data --pattern {pattern} --contrast =<b> rest --order 1 -o out {flags}".split())
        == 0
    )
    study = Study("data", pattern=pattern, table="people.csv")
    task, rest = study.run(MGC(1), "python").values()
    expected = task.compare(rest, paired=True)
    page = html.unescape(Path("out/group.html").read_text())
    if flags:
        expected = (task - rest).regress("age", study.get_covariates())
        assert "The term that was tested is age" in page
    np.testing.assert_array_equal(read_granger("out/group.nc").pvalues, expected.pvalues)
    assert "20 s in the condition '=<b>' and 30 s in the condition 'rest'" in page
    assert "S5_rest.edf" in page and "=<b>" not in Path("out/group.html").read_text()
    ledger = pd.read_csv("out/group_ledger.csv")
    assert ledger.groupby("condition").seconds_used.sum().to_dict() == {"'=<b>": 120, "rest": 180}


def test_overwriting_leaves_no_file_of_another_test_among_the_new_ones(study):
    Path("out").mkdir()
    Path("out/group_coupling.csv").write_text("old")
    assert main([*STUDY.split(), "--overwrite"]) == 0
    assert Path("out/replaced/1/group_coupling.csv").read_text() == "old"
    assert not Path("out/group_coupling.csv").exists()


@pytest.mark.shared
@pytest.mark.filterwarnings("ignore:.* recordings have lost")
def test_all_of_the_arithmetic_study_is_analysed_as_it_lies():
    folder = SHARED / "arithmetic"
    study = Study(folder, pattern="Subject{subject}_{condition}.edf", table="subject-info.csv")
    groups = study.run(MGC(4, test="parametric"), "out")
    assert [len(group) for group in groups.values()] == [24, 24] and len(groups["1"].names) == 16
    assert groups["2"].ledger.seconds_used.between(59, 60).all()
    assert study.get_covariates()["count_quality"].isin([0, 1]).all()


def test_python_resumes_what_the_command_began_and_either_can_name_the_conditions(study):
    flags = ["--highpass", "1", "--tmax", "20", "--names", "doing", "idling"]
    assert main([*STUDY.split(), *flags]) == 0
    table = pd.read_csv("out/group_paper.csv")
    assert (table["measure"] == "Change in Granger causality").all()
    assert_same(table["first"] - table["second"], table["estimate"])
    methods = read_granger("out/group.nc").describe_methods()
    assert "doing minus idling" in methods and "condition 'idling'" in methods

    groups = Study("bids", highpass=1).run(MGC(1, tmax=20), "out")
    assert not Path("out/subjects/replaced").exists() and sorted(groups) == ["rest", "task"]
    named = Study("bids", conditions={"idling": "rest", "doing": "task"}, highpass=1)
    groups = named.run(MGC(1, tmax=20), "out")
    assert list(groups) == named.conditions == ["idling", "doing"]
    assert set(groups["doing"].ledger["condition"]) == {"doing"}
    assert main([*STUDY.split(), "--names", "same", "same"]) == 1
