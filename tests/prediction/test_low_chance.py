"""The caution beside `low_chance` must stay true of the weights that are shipped."""

from benchmarks.low_chance import measure, overstatement


def test_the_chance_is_right_in_type_1_diabetes_and_too_high_without(shared):
    ratio, low, _ = overstatement(measure(shared / "data", "CGMacros, Dexcom"))
    assert low > 1 and ratio < 2
    _, low, high = overstatement(measure(shared / "data", "T1D-UOM"))
    assert low < 1 < high
