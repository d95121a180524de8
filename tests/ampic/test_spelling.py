from ampic.spelling import MAX_COMPARISONS, Speller, suggestion


def test_a_keyword_gets_the_nearest_or_else_the_choice():
    assert suggestion(" Papr", ["ampic", "paper"]) == "did you mean 'paper'?"
    assert suggestion("zzz", ["ampic", "paper"]) == "choose from ampic, paper"


def test_hints_stop_once_they_have_cost_enough():
    speller = Speller(["station", *["x"] * (MAX_COMPARISONS // 2)])
    assert [speller.hint("staton") for _ in range(3)] == [": did you mean 'station'?"] * 2 + [""]


def test_a_hint_ignores_case_and_names_both_of_two_as_near():
    speller = Speller(["MILL", "high_west", "high_east"])
    assert speller.hint("mill") == ": did you mean 'MILL'?"
    assert speller.hint("high_est") == ": did you mean 'high_east' or 'high_west'?"
