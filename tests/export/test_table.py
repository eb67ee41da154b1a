import csv
import io

import pytest
import shapely

from prtkq_stream.export.table import answers_to_csv
from tests.export.answers import result_with


def only_row(result):
    (row,) = csv.DictReader(io.StringIO(answers_to_csv(result)))
    return row


@pytest.mark.parametrize("id", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", " =1", "＝1"])
def test_no_cell_is_a_formula(id):
    assert only_row(result_with({}, document=id))["document"] == f"'{id}"


def test_numbers_stay_numbers_and_text_survives():
    row = only_row(result_with({"bbox": "-3 -2 1 4"}, document='a,"b"\n;=c'))
    assert (float(row["xmin"]), row["document"]) == (-3, 'a,"b"\n;=c')
    assert shapely.from_wkt(row["polygon"]).bounds == (-3, -2, 1, 4)


def test_no_answers_is_a_header():
    assert answers_to_csv(result_with()).startswith("rank,probability,")
