"""Each subject gets their own cleaned data, forward model and noise."""

import json
from pathlib import Path

import mne
import numpy as np
import pytest
from on_disk import linked, saved, table
from support import LINKS, SHARED, assert_same, found_links, small_recording

from mne_granger import MGC, NLGC, DataWarning, LeftOutWarning, Study, read_head, read_runs
from mne_granger.datasets import template_head

pytestmark = [
    pytest.mark.usefixtures("in_a_new_folder"),
    pytest.mark.filterwarnings("ignore:.*These labels hold no source vertex"),
]
PIPELINE = "bids/derivatives/mne-bids-pipeline"


def test_the_last_stage_of_the_derivatives_is_taken_for_everybody():
    for subject in (1, 2, 3):
        stem = f"{PIPELINE}/sub-{subject}/eeg/sub-{subject}_task-go"
        raw = linked(subject).set_annotations(mne.Annotations(np.arange(20), 0, ["a", "b"] * 10))
        epochs = mne.Epochs(raw, tmin=0, tmax=0.99, baseline=None, preload=True)
        saved(raw, f"{stem}_run-01_proc-filt_raw.fif")
        saved(epochs, f"{stem}_epo.fif")
        if subject < 3:
            saved(epochs[:16], f"{stem}_proc-clean_epo.fif")
    table("bids/participants.tsv", "participant_id\tage", "sub-1\t20", "sub-2\t30", "sub-3\t40")
    study = Study(PIPELINE, conditions=["a", "b"])
    with pytest.warns(LeftOutWarning, match="no recording for 'sub-3_a', 'sub-3_b'"):
        ledger = study.run(MGC(1), "out")["a"].ledger
    assert ledger.trials_used.dropna().tolist() == [8, 8] and "proc-clean_epo" in ledger.notes[0]
    assert study.get_covariates()["age"].tolist() == [20, 30, 40]
    continuous = Study(PIPELINE, select="raw").run(MGC(1), "raw")["all"]
    assert continuous.ledger.seconds_used.tolist() == [20] * 3


def test_each_subjects_own_forward_model_and_covariance_are_used(head):
    expected = {}
    for subject, bad in ((1, "MEG 0111"), (2, "MEG 0141")):
        stem = f"{PIPELINE}/sub-{subject}/meg/sub-{subject}"
        file = saved(
            small_recording(seed=subject).pick("meg"), f"{stem}_task-rest_proc-clean_raw.fif"
        )
        forward = mne.pick_channels_forward(head.forward, exclude=[bad], ordered=False)
        mne.write_forward_solution(f"{stem}_fwd.fif", forward)
        head.noise_cov.save(f"{stem}_task-noise_proc-clean_cov.fif")
        expected[f"sub-{subject}"] = file, forward
    with pytest.warns(LeftOutWarning, match="In 2 of 2 .* lacks the channels 'MEG 0111'"):
        group = Study(PIPELINE).run(NLGC(labels=head.labels), "out")["all"]
    file, forward = expected["sub-2"]
    alone = NLGC(forward, head.noise_cov, head.labels).fit(mne.io.read_raw(file)).connectivity_
    assert_same(group.results[1].coupling, alone.coupling, 1e-4)
    assert found_links(group.results[1]) == {link[:2] for link in LINKS}
    assert "sub-2_task-noise_proc-clean_cov.fif" in group.ledger.notes[1]


def test_a_meg_subject_gets_their_empty_room_and_a_shared_forward_model_is_named(head):
    mne.write_forward_solution("head-fwd.fif", head.forward)
    for subject, shift in ((1, 0), (2, 0.02)):
        raw = small_recording(seed=subject).pick("mag").crop(0, 10)
        raw.info["dev_head_t"]["trans"][2, 3] += shift
        stem = f"bids/sub-{subject}/meg/sub-{subject}_task-rest_meg"
        room = f"sub-emptyroom/ses-{subject}/meg/sub-emptyroom_ses-{subject}_task-noise_meg.fif"
        noise = 1e-14 * np.random.default_rng(subject).standard_normal(raw.get_data().shape)
        saved(raw, f"{stem}.fif")
        saved(mne.io.RawArray(noise, raw.info), f"bids/{room}")
        Path(f"{stem}.json").write_text(json.dumps({"AssociatedEmptyRoom": room}))
    estimator = MGC(1, labels=head.labels, n_components=1)
    with pytest.warns(DataWarning) as caught:
        ledger = Study("bids", forward="head-fwd.fif").run(estimator, "out")["all"].ledger
    said = " ".join(str(warning.message) for warning in caught)
    assert (
        "One forward model serves every subject" in said and "('sub-2'): The head is 20 mm" in said
    )
    assert "ses-1_task-noise" in ledger.notes[0] and "ses-2_task-noise" in ledger.notes[1]
    assert ledger.channels_used.tolist() == [34, 34]


def test_localising_leaves_the_runs_alone_and_agrees_with_mne(head, raw):
    runs = read_runs(saved(raw.copy().pick("mag").crop(0, 2)), head="own")
    before = runs[0].get_data()
    estimate, _ = read_head(runs, head.forward, head.noise_cov).localise(runs)
    inverse = mne.minimum_norm.make_inverse_operator(
        runs[0].info, head.forward, head.noise_cov, loose=0
    )
    expected = mne.minimum_norm.apply_inverse_raw(runs[0], inverse, 1 / 9, "MNE")
    assert_same(estimate.data, expected.data, 1e-5 * expected.data.std())
    np.testing.assert_array_equal(runs[0].get_data(), before)


@pytest.mark.shared
def test_the_template_takes_a_kit_recording_with_its_reference_sensors():
    raw = mne.io.read_raw(SHARED / "meg" / "kit157_raw.fif", preload=True)
    sensors = raw.pick(raw.ch_names[::40]).ch_names.copy()
    info = mne.create_info(["MEG 158"], raw.info["sfreq"], "ref_meg")
    info["chs"][0].update(coil_type=mne.io.constants.FIFF.FIFFV_COIL_KIT_REF_MAG)
    raw.add_channels([mne.io.RawArray(np.zeros((1, raw.n_times)), info)], force_update_info=True)
    assert template_head(raw.info).forward.ch_names == sensors


def test_one_persons_inverse_solution_is_refused(head, raw):
    for subject in (1, 2):
        saved(linked(subject), f"study/s{subject}_raw.fif")
    inverse = mne.minimum_norm.make_inverse_operator(raw.info, head.forward, head.noise_cov)
    with pytest.raises(ValueError, match="belongs to one person"):
        Study("study", pattern="s{subject}_raw.fif").run(MGC(inverse=inverse), "out")
