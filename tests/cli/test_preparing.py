"""From a file as it was recorded to the data that an estimator gets."""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from spoiled import sampled_in_turn
from support import LINKS, assert_same, found_links

from mne_granger import MGC, contrast, prepare, read_granger
from mne_granger._cli import main
from mne_granger.recordings._names import standard_montage
from mne_granger.simulation import example_network

pytestmark = pytest.mark.usefixtures("no_figures")
NAMES = ["Fz", "C3", "C4", "Pz", "Oz"]


@pytest.fixture
def task():
    """Save a network with events of two kinds, as annotations and as triggers."""
    data, onsets = example_network("seth1").simulate(6000, random_state=0), np.arange(1, 57, 2)
    triggers = np.zeros((1, 6000))
    triggers[0, onsets * 100] = [4, 8] * 14
    info = mne.create_info([*NAMES, "STI"], 100.0, ["eeg"] * 5 + ["stim"])
    raw = mne.io.RawArray(np.vstack([data, triggers]), info, first_samp=300)
    raw.set_annotations(mne.Annotations(onsets, 1.5, ["cue/left", "cue/right"] * 14))
    raw.save("task_raw.fif", fmt="double")
    return raw


def run(flags, command="mgc task_raw.fif --order 3"):
    assert main([*command.split(), "-o", "x.nc", "--overwrite", *flags.split()]) == 0
    return read_granger("x.nc")


def epochs_of(raw, code):
    return mne.Epochs(raw, mne.find_events(raw), code, 0, 1.49, baseline=None)


@pytest.mark.parametrize(
    "flags",
    [
        "--events cue/left",
        "--events LEFT",
        "--events 4 --epoch 0 1.49",
        "--events 5 --epoch 0 1.49 --events-file task-eve.txt",
        "--events go --events-file events.csv",
    ],
)
def test_epochs_come_from_annotations_triggers_or_a_file(task, flags):
    events = mne.find_events(task)
    mne.write_events("task-eve.txt", events + [0, 0, 1])
    rows = [
        f"{sample / 100 - 3:g};1,5;{'go' if code == 4 else 'stop'}" for sample, _, code in events
    ]
    Path("events.csv").write_text("\n".join(["Onset;Duration;Trial type", *rows]))
    result = run(flags)
    assert_same(result.get_data(), MGC(3).fit(epochs_of(task, 4)).connectivity_.get_data())
    assert result.n_epochs_used == 14


def test_two_events_or_two_files_are_contrasted_by_name(task):
    sides = [epochs_of(task, code) for code in (4, 8)]
    expected = contrast(MGC(3), *sides, n_permutations=199, random_state=0)
    result = run("--contrast left right --permutations 199 --correction max")
    assert_same(result.pvalues, expected.pvalues)
    assert result.settings["conditions"] == ["left", "right"]
    task.copy().crop(30).save("later_raw.fif")
    result = run("--versus later_raw.fif --permutations 199")
    assert result.settings["conditions"] == ["task_raw", "later_raw"]


def test_bad_channels_and_line_noise_are_removed_and_remembered(task):
    task.apply_function(lambda x: x + 9 * np.sin(2 * np.pi * 40 * task.times), "eeg")
    task.save("task_raw.fif", fmt="double", overwrite=True)
    result = run("--bads oz --line-noise 40")
    expected = MGC(3).fit(prepare(task.drop_channels("Oz"), line_freqs=40)).connectivity_
    assert_same(result.get_data(), expected.get_data())
    steps = "; ".join(result.provenance["preprocessing"])
    assert "bad channels 'Oz'" in steps and "sinusoids at 40 Hz" in steps


@pytest.mark.parametrize("nodes", ["", "--group a=Fz,C3 --group b=C4,Pz,Oz --no-conditional"])
def test_an_average_reference_does_not_cause_a_rank_error(task, nodes):
    result = run(f"--average-reference {nodes}")
    assert "'Oz' was left out" in result.provenance["assumptions"][-1]
    assert result.settings["n_signals"] == 4
    assert run("--average-reference --no-conditional").n_nodes == 5


def test_a_heart_channel_stays_out_of_the_average_reference(task):
    task.copy().drop_channels("Oz").save("without_raw.fif", fmt="double")
    task.rename_channels({"Oz": "EKG"}).save("task_raw.fif", fmt="double", overwrite=True)
    expected = run("--average-reference", "mgc without_raw.fif --order 3")
    assert_same(run("--average-reference").get_data(), expected.get_data())


def test_a_csv_file_holds_a_table_with_a_row_for_each_band_and_link(task):
    flags = "--order 3 -o out.csv --bands alpha high=30-40 --direction --correction none"
    assert main(["spectral", "task_raw.fif", *flags.split()]) == 0
    table, result = (
        pd.read_csv("out.csv").set_index(["band", "source", "target"]),
        read_granger("out.nc"),
    )
    assert len(table) == 2 * 20 and Path("out.html").exists()
    assert_same(table.loc[("high", "Fz", "C3"), "value"], result.average(30, 40).get_data()[0, 1])
    assert (table["significant"] == (table["pvalue"] <= 0.05)).all()


def test_a_table_of_positions_in_millimetres_is_a_montage(task):
    positions = standard_montage("standard_1020").get_positions()["ch_pos"]
    rows = [",".join([name.upper(), *map(str, 1000 * positions[name])]) for name in NAMES]
    Path("cap.csv").write_text("\n".join(["Label,X,Y,Z", *rows]))
    assert_same(
        [place.position for place in run("--montage cap.csv").places], [positions[n] for n in NAMES]
    )


def test_an_edf_file_alone_gives_a_brain_and_says_what_was_assumed(raw, capsys):
    eeg = raw.copy().pick("eeg").del_proj().rename_channels(lambda name: f"EEG {name.upper()}-REF")
    eeg = mne.io.RawArray(eeg.get_data(), mne.create_info(eeg.ch_names, eeg.info["sfreq"], "eeg"))
    pulse = 1e-3 * np.random.default_rng(0).standard_normal((1, eeg.n_times))
    eeg.add_channels([mne.io.RawArray(pulse, mne.create_info(["Pulse"], eeg.info["sfreq"], "eeg"))])
    eeg.export("rest.edf")
    assert main(["nlgc", "rest.edf"]) == 0
    said, result = capsys.readouterr().out, read_granger("rest-nlgc.nc")
    for words in (
        "standard 10-05 positions",
        "'Pulse' are not EEG",
        "average",
        "template",
    ):
        assert words in said
    assert result.n_nodes == 68 and result.settings["n_signals"] == 19
    assert Path("rest-nlgc.png").stat().st_size > 50_000 and Path("rest-nlgc.html").exists()


@pytest.mark.parametrize("positioned", [True, False])
def test_meg_without_an_mri_gets_the_template(raw, positioned):
    meg = raw.copy().pick("meg")
    meg.info["dev_head_t"] = meg.info["dev_head_t"] if positioned else None
    meg.save("rest_raw.fif")
    result = run("", "nlgc rest_raw.fif")
    assert ("no head position" in " ".join(result.provenance["assumptions"])) != positioned
    near = result.neighbours.astype(int)
    ends = [result.names.index(name) for name in LINKS[0][:2]]
    assert (near @ result.significant() @ near)[*ends], found_links(result)


def test_electrodes_of_unknown_names_need_a_montage(task, capsys):
    task.rename_channels(dict(zip(NAMES, "vwxyz", strict=True))).save("odd_raw.fif")
    assert main(["nlgc", "odd_raw.fif"]) == 1 and "Give --montage" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:The amplifier sampled")
def test_an_amplifiers_delays_are_undone_on_request():
    sampled_in_turn()[1].save("late_raw.fif", fmt="double")
    command = "mgc late_raw.fif --order 6 --no-conditional -o x.nc --overwrite".split()
    n_links = []
    for flags in ([], ["--undo-delays"]):
        assert main(command + flags) == 0
        n_links.append(read_granger("x.nc").use_test("direction").significant().sum())
    assert n_links[0] > 50 and n_links[1] == 0
