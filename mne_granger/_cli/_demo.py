"""The demonstration: a known network, simulated and found again."""

from argparse import Namespace

import matplotlib.pyplot as plt
import numpy as np
from mne.utils import logger

from .._files import check_output, writing
from ..datasets import template_head
from ..estimators._nlgc import NLGC
from ..simulation import make_network, simulate_raw

_LINKS = [
    ("lateraloccipital-lh", "inferiorparietal-lh"),
    ("superiortemporal-lh", "rostralmiddlefrontal-lh"),
    ("superiortemporal-lh", "superiortemporal-rh"),
    ("caudalmiddlefrontal-rh", "supramarginal-rh"),
    ("superiorparietal-rh", "precentral-lh"),
]


def run_demo(arguments: Namespace) -> None:
    """Simulate, fit, compare with the truth, and save the result and its picture."""
    folder = arguments.output
    seed = arguments.seed
    folder.mkdir(parents=True, exist_ok=True)
    output = check_output(folder / "nlgc.nc", arguments.overwrite)
    picture = check_output(folder / "brain.png", arguments.overwrite)
    head = template_head()
    network = make_network(_LINKS, random_state=seed)
    logger.info(f"Simulating 120 s of MEG: {len(_LINKS)} links, in a head full of other activity")
    # Patches, since a single vertex may lie on a crown, where MEG hardly sees it.
    options = {"duration": 120, "sources": "extended", "extent": 0.015, "random_state": seed}
    raw = simulate_raw(head.info, head.forward, head.labels, network, **options)
    nlgc = NLGC(head.forward, head.noise_cov, head.labels, fdr=0.02, n_jobs=arguments.n_jobs)
    result = nlgc.fit(raw).connectivity_
    found = result.significant()
    true = network.truth(result.names)
    print(f"\n{'source':<26}{'target':<26}{'true':<6}{'found':<7}p-value")
    for entry in map(tuple, np.argwhere(found | true)):
        source, target = (result.names[node] for node in entry)
        is_true = "yes" if true[entry] else "no"
        is_found = "yes" if found[entry] else "no"
        pvalue = np.asarray(result.pvalues)[entry]
        print(f"{source:<26}{target:<26}{is_true:<6}{is_found:<7}{pvalue:.1e}")
    print(
        f"\nFound {(found & true).sum()} of {true.sum()} true links and {(found & ~true).sum()} "
        f"false ones, among {found.size - len(found)} possible, at a false discovery rate of "
        f"{100 * nlgc.fdr:g} %."
    )
    result.save(output, overwrite=arguments.overwrite)
    figure = result.plot_brain(subjects_dir=head.subjects_dir, show=False)
    with writing(picture, arguments.overwrite) as draft:
        figure.savefig(draft, dpi=130)
    plt.close(figure)
    print(f"Result: {output}\nPicture: {picture}")
