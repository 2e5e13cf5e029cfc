"""The README's headline figures are those that the benchmarks last wrote."""

import json
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
README = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())


def figure(script, name):
    parts = json.loads((ROOT / "doc" / "measured" / f"{script}.json").read_text(encoding="utf-8"))
    return {f.get("name"): f["value"] for part in parts.values() for f in part["figures"]}[name]


def table(name):
    return pd.read_csv(ROOT / "doc" / "measured" / f"{name}.csv", index_col=0)


def span(values, style="g"):
    return f"{values.min():{style}} to {values.max():{style}} %"


def phrases():
    invented = figure("nlgc_scenarios", "null_links") + figure("nlgc_repeats", "delayed_links")
    yield f"| {invented:g} links in 70 recordings"
    exact = table("nlgc_planted")["Found exactly (%)"]
    yield f"{span(exact.filter(like='Real EEG'))} of those planted"
    yield f"misplaced head it is {span(exact.filter(like='masses'))}"
    repeats = table("nlgc_repeats")["64 electrodes, 6 min, 7–14 Hz"]
    yield f"{repeats['Stable links that come back (%)']:g} % come back in other runs"
    yield f"all its links, {repeats['Links that come back (%)']:g} % come back"
    yield f"correlates {repeats['Correlation of the map of net flow']:.2f} with other runs"
    yield f"{repeats['That of net flow between two people']:.2f} with other people"
    nulls = pd.concat([table(f"real_nulls_{study}") for study in ("motor", "arithmetic")])
    yield f"{span(nulls['MGC'], '.1f')} of absent links"
    yield f"F-test has up to {nulls['MGC with the F-test'].max():.0f} %"
    yield f"volume conduction {figure('real_pvalues', 'mixed_plain'):.0f} % pass"
    yield f"NLGC takes {table('nlgc_seconds')['Seconds'].iloc[0]:g} s for 68 labels"
    for count in (64, 306):
        yield f" {table('seconds').loc['MGC', f'{count} channels']:g} s for {count} channels"
    for peer in ("statsmodels", "mne-connectivity", "spectral_connectivity"):
        yield f" {figure('whole_head', peer):.0f} times as fast as in {peer}"


@pytest.mark.parametrize("phrase", list(phrases()))
def test_the_readme_says_what_was_measured(phrase):
    assert phrase in README
