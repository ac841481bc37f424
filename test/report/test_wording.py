from drone_fleet_planner.report import wording


def test_figures_read_naturally_and_coverage_is_never_rounded_up():
    shares = [wording.percent(share) for share in (1.0, 0.999999, 0.29, 0.0)]
    times = [wording.duration(seconds) for seconds in (3.384, 59.7, 254.7, 1650, 3599.9, 10_800, 11_400)]
    assert "|".join(shares).replace("\u00a0", " ") == "100 %|99.99 %|29 %|0 %"
    assert "|".join(times).replace("\u00a0", " ") == "3.38 s|60 s|4.2 min|27 min|1 h|3 h|3 h 10 min"
