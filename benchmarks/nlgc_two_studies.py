"""Two real studies, each from its files to a group table and a picture in the output folder."""

import mne
import pandas as pd
from _common import OUTPUT
from _data import arithmetic as read_arithmetic
from _data import motor, motor_file, public
from _record import report, run_parts

from mne_granger import NLGC, GrangerGroup, contrast
from mne_granger.datasets import template_head


def conclude(name, tests):
    """Print the top of each test's table, and save the table and the brain."""
    for measure, tested in tests.items():
        table = tested.to_group_table()
        key = f"{name}_{measure}".replace(" ", "_")
        report(
            f"{name}, {measure}: pairs of {len(table)} that differ",
            table["significant"].sum(),
            name=key,
        )
        report("  The smallest uncorrected p-value", table["pvalue"].min(), name=f"{key}_pvalue")
        print(table.head(4).to_string(float_format="{:.2g}".format), flush=True)
        if table["significant"].any() and "leakage" in tested.arrays:
            print(tested.to_peak_table().to_string(float_format="{:.2g}".format))
        table.to_csv(OUTPUT / f"{name}-{measure}.csv", index=False)
        strongest = None if table["significant"].any() else 10
        figure = tested.plot_brain(n_links=strongest, show=False)
        figure.savefig(OUTPUT / f"{name}-{measure}.png")


def movement():
    contrasts = {}
    for person in range(1, 6):
        runs = [motor(person, k, 160) for k in (3, 7, 11)]
        for raw, number in zip(runs, (3, 7, 11), strict=True):
            marks = mne.read_annotations(motor_file(person, number))
            raw.set_annotations(marks)
        trials = [mne.Epochs(raw, tmin=0.5, tmax=4, baseline=None) for raw in runs]
        head = template_head(runs[0].info)
        nlgc = NLGC(head.forward, head.noise_cov, head.labels, fmin=7, fmax=14)
        contrasts[person] = contrast(
            nlgc,
            [epochs["T1", "T2"] for epochs in trials],
            [epochs["T0"] for epochs in trials],
            conditions=("movement", "rest"),
        )
    group = GrangerGroup(contrasts)
    conclude("movement", {name: group.one_sample(name) for name in ("coupling", "net_flow")})


def arithmetic():
    people = pd.read_csv(public("arithmetic/subject-info.csv"), index_col="Subject")
    groups = []
    for name, number in (("arithmetic", 2), ("rest", 1)):
        raws = {p: read_arithmetic(public(f"arithmetic/{p}_{number}.edf")) for p in people.index}
        head = template_head(raws["Subject00"].info)
        nlgc = NLGC(head.forward, head.noise_cov, head.labels, fmin=7, fmax=14)
        groups.append(
            GrangerGroup({p: nlgc.fit(raw).connectivity_ for p, raw in raws.items()}, name=name)
        )
    task, rest = groups
    tests = {
        name: task.compare(rest, paired=True, measure=name) for name in ("coupling", "net_flow")
    }
    lobes = [group.get_map("coupling", regions="lobes") for group in groups]
    tests["coupling between lobes"] = lobes[0].compare(lobes[1], paired=True)
    tests["change with age"] = (task - rest).regress("Age", people, measure="coupling")
    tests["net_flow at rest"] = rest.one_sample("net_flow")
    conclude("arithmetic", tests)


if __name__ == "__main__":
    run_parts([movement, arithmetic])
