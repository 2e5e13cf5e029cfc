"""The files that a command writes: the result, its table, its picture and its report."""

from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import mne
import pandas as pd

from ..._checks import warn
from ..._exceptions import ArgumentError, LeftOutWarning
from ..._files import check_output, writing
from ..._report._sections import add_band, add_section
from ..._report._verdict import by_kind, peaks
from ...results._base import GrangerResult
from ...results._export import write_csv
from ...studies._inputs import parts_of
from ...summaries.description._nlgc import taken_out
from ...summaries.description._provenance import of_fit
from ...viz._drawing._links import select_links
from ._reading import runs_of, stem_of

# Endings of -o that promise another format than the NetCDF in which a result is saved.
_NOT_NETCDF = (".tsv", ".txt", ".xls", ".xlsx", ".json", ".png", ".pdf", ".svg", ".htm", ".html")


class Outputs(NamedTuple):
    """Where each output goes."""

    result: Path
    report: Path
    table: Path | None
    picture: Path | None


def plan_outputs(arguments: Namespace, with_picture: bool) -> Outputs:
    """Return the files for one recording, once it is sure that they may be written."""
    stem = f"{stem_of(arguments.recording)}-{arguments.command}"
    result = arguments.output or Path(f"{stem}.nc")
    table = arguments.csv
    if result.suffix.lower() == ".csv":
        if table is not None:
            raise ArgumentError("-o names a table already. Leave --csv out, or end -o in .nc.")
        table = result
        result = table.with_suffix(".nc")
    # Any other ending is part of the name, so that "rest.01" and "rest.02" share no report.
    beside = result if result.suffix.lower() == ".nc" else Path(f"{result}.nc")
    picture = beside.with_suffix(".png") if with_picture else None
    planned = [result, beside.with_suffix(".html"), table, picture]
    given = (
        *runs_of(arguments),
        arguments.versus,
        arguments.forward,
        arguments.noise_cov,
        *(arguments.events_file or ()),
        arguments.montage,
    )
    inputs = [
        part.resolve() for path in given if path for part in parts_of(Path(path).expanduser())
    ]
    outputs = [path.expanduser().resolve() for path in planned if path]
    if (
        len(set(outputs)) < len(outputs)
        or set(outputs) & set(inputs)
        or result.suffix.lower() in _NOT_NETCDF
    ):
        raise ArgumentError(
            "The outputs must differ from the inputs and from each other. End -o in .nc for the "
            "result, or in .csv for its table as well."
        )
    earlier = beside.with_suffix(".csv").expanduser()
    if arguments.overwrite and earlier.is_file() and earlier.resolve() not in inputs + outputs:
        warn(LeftOutWarning, f"{earlier} is not written again, so it is not of this result.")
    checked: list[Any] = [path and check_output(path, arguments.overwrite) for path in planned]
    return Outputs(*checked)


def print_notes(result: GrangerResult) -> None:
    """Say what was assumed, changed or left out on the way to a result."""
    for text in result.provenance["assumptions"]:
        print(f"Noted: {text}")
    for text in taken_out(of_fit(result)):
        print(f"Taken out: {text}.")


def write_outputs(
    outputs: Outputs,
    result: GrangerResult,
    bands: dict[str, GrangerResult],
    arguments: Namespace,
    title: str,
    estimator: Any = None,
    checks: pd.DataFrame | None = None,
) -> None:
    """Write all but the result itself, and say what was found and where it is."""
    test = {"alpha": arguments.alpha, "correction": arguments.correction}
    further = {}
    if "coupling_statistic" in result.measures:  # NLGC's contrast, whose values are of net flow
        further["Coupling"] = result.get_map("coupling")
    selected = {}
    for band, band_result in {"": result, **bands, **further}.items():
        links = selected[band] = select_links(band_result, max_links=None, **test)
        prefix = f"{band}: " if band else ""
        print(f"{prefix}{links.count} among {band_result.n_nodes} nodes. {links.judged}.")
        for sentence in (*by_kind(links), *peaks(band_result, **test)):
            print(sentence)
    print(f"Result: {outputs.result}")
    if outputs.table is not None:
        if bands:
            tables = {
                band: band_result.to_data_frame(**test) for band, band_result in bands.items()
            }
            table = pd.concat(tables, names=["band"]).reset_index(0)
        else:
            table = result.to_data_frame(**test)
        write_csv(table, outputs.table, arguments.overwrite)
        print(f"Table: {outputs.table}")
    with mne.use_log_level("error"):
        if outputs.picture is not None:
            if "map" in result.settings and not len(selected[""]):
                figure = result.plot_matrix(show=False, **test)  # the brain would be blank
            else:
                figure = result.plot_brain(subjects_dir=arguments.subjects_dir, show=False, **test)
            with writing(outputs.picture, arguments.overwrite) as draft:
                figure.savefig(draft, dpi=150)
            plt.close(figure)
            print(f"Picture: {outputs.picture}")
        if arguments.animation:
            where = {"subjects_dir": arguments.subjects_dir, "overwrite": arguments.overwrite}
            result.animate(arguments.animation, **where, **test)
            print(f"Animation: {arguments.animation}")
        report = mne.Report(title=f"mne-granger {arguments.command}")
        verdict = add_section(
            report, result, estimator, title, checks, arguments.subjects_dir, test
        )
        for name, other in further.items():
            add_section(report, other, None, name, None, arguments.subjects_dir, test)
        for band, band_result in bands.items():
            add_band(report, band_result, f"The band {band}", arguments.subjects_dir, test)
        with writing(outputs.report, arguments.overwrite) as draft:
            report.save(draft, open_browser=False)
    conclusion = verdict.headline
    if verdict.colour != "success":
        conclusion += f" {verdict.reasons[0]}"
    print(f"Report: {outputs.report}\n{conclusion}")
