from docs.scenario_keys import PAGE, current_page


def test_the_manual_lists_the_keys_as_they_are():
    assert PAGE.read_text(encoding="utf-8") == current_page(), "run: python -m docs.scenario_keys"
