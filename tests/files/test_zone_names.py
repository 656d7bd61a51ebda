import pandas as pd
import pytest

from cgm_pipeline import InputError
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.files.stamps import parse_stamps


@pytest.mark.parametrize(
    "text",
    [
        "2023-10-28 20:00:00.000000+0100 [Europe/London]",
        "2023-10-28T16:00:00-03:00[America/Argentina/Buenos_Aires]",
        "2023-10-28T19:00Z[UTC]",
        "Sat Oct 28 2023 20:00:00 GMT+0100 (British Summer Time)",
    ],
)
def test_a_zone_may_be_named_after_its_offset(text):
    stamps = parse_stamps(pd.Series([text]), "file", None, Notes())
    assert stamps.utc
    assert stamps.times.tolist() == [pd.Timestamp("2023-10-28 19:00").value // 1000]


def test_a_name_without_an_offset_is_not_taken_for_the_local_clock():
    with pytest.raises(InputError, match="cannot be read"):
        parse_stamps(pd.Series(["2023-10-28 20:00:00 [Europe/London]"]), "file", None, Notes())
