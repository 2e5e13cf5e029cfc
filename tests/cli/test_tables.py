"""Tables as people save them."""

from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest

from mne_granger._cli._group import read_covariates

PLAIN = "participant_id,age,group\nsub-01,23.5,témoin\nsub-02,31,patient\nsub-03,n/a,témoin\n"


def read(text, encoding="utf-8"):
    Path("people.csv").write_bytes(text.encode(encoding))
    flags = Namespace(table=Path("people.csv"), effect="age", covariates=["group"])
    return read_covariates(flags, ["sub-01", "sub-02", "sub-03"])


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", "\t").replace("\n", "\r\n"),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace("\n", "\r").upper(),
        "Ages, groups, spring\n#," + PLAIN.replace("\nsub", "\n7,sub"),
        "My study,,\n,,\n" + PLAIN.replace("\n", "\n,,\n\n"),
        'ID, Age, Group\n3,, Témoin \n1,"23,5",témoin\n2,31,Patient\n9,old,other',
    ],
)
def test_every_spelling_of_a_table_gives_the_same(text, encoding):
    table = read(text, encoding)
    np.testing.assert_array_equal(table["age"], [23.5, 31, np.nan])
    assert list(table["group"]) == ["témoin", "patient", "témoin"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("31", "31y", "line 3 has '31y'"),
        ("23.5", "23,5", "Line 2 .* 4 cells"),
        ("23.5", '"1,234"', "thousands or decimals"),
        ("23.5,témoin\nsub-02,31", '"23,5",témoin\nsub-02,1.200', "thousands or decimals"),
        ("sub-03", "sub-04", "no row for 'sub-03'"),
        ("patient\n", "patient\n2,40,patient\n", "both describe sub-02"),
        (",age,", ",years,", "no column .* 'age'"),
        (",", " ", "holds no table"),
    ],
)
def test_a_table_that_is_unclear_is_refused_with_its_line(old, new, message):
    with pytest.raises(ValueError, match=message):
        read(PLAIN.replace(old, new))
