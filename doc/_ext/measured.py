"""Take the manual's figures from the files that the benchmarks write.

``:measured:`script.name``` is a named figure of a script, and may be followed by a format such as
``.3f``. The directive ``measured-runs`` lists when each script was last run.
"""

import json
from pathlib import Path

from docutils import nodes
from docutils.parsers.rst.directives.tables import CSVTable
from sphinx.util.docutils import SphinxRole

FOLDER = Path(__file__).resolve().parents[1] / "measured"


def parts_of(script):
    """Return what each part of a script measured."""
    return json.loads((FOLDER / f"{script}.json").read_text(encoding="utf-8"))


class Figure(SphinxRole):
    """One figure, by default as a whole number from 10, and else with two digits."""

    def run(self):
        """Look the figure up. A name that no benchmark has written fails the build."""
        key, _, style = self.text.partition(" ")
        script, name = key.split(".")
        self.env.note_dependency(str(FOLDER / f"{script}.json"))
        figures = [figure for part in parts_of(script).values() for figure in part["figures"]]
        value = {figure.get("name"): figure["value"] for figure in figures}[name]
        return [nodes.Text(format(value, style or (",.0f" if abs(value) >= 9.95 else ".2g")))], []


class Runs(CSVTable):
    """A table of the scripts, with the commits and hardware of their figures."""

    def get_csv_data(self):
        """Return the rows as lines."""
        lines = []
        for file in sorted(FOLDER.glob("*.json")):
            parts = parts_of(file.stem)
            cells = [
                f"``{file.stem}.py``",
                ", ".join(parts),
                *(
                    ", ".join(sorted({part[key] for part in parts.values()}))
                    for key in ("commit", "hardware")
                ),
                f"{sum(part['seconds'] for part in parts.values()) / 60:.0f}",
            ]
            lines.append(",".join(f'"{cell}"' for cell in cells))
        return lines, str(FOLDER)


def setup(app):
    app.add_role("measured", Figure())
    app.add_directive("measured-runs", Runs)
    return {"parallel_read_safe": True}
