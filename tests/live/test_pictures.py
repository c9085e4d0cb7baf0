"""What the page draws, against values known beforehand."""

from streamhrv.live.questions import visibility_graph
from streamhrv.live.requests import decode
from streamhrv.model.messages import Indices
from streamhrv.summaries.exercise.alpha_crossings import alpha_crossings

INTERVALS = [812, 790, 795, 801, 801, 860, 779, 785, 822, 830, 868, 808]


def test_the_visibility_graph_has_the_defined_degrees():
    graph = visibility_graph(INTERVALS)
    for end, name, degrees in (
        (0, "out_pct", [4, 1, 1, 1, 1, 5, 1, 1, 1, 1, 1, 0]),
        (1, "in_pct", [0, 1, 2, 2, 1, 2, 1, 2, 2, 2, 2, 1]),
    ):
        assert [sum(edge[end] == n for edge in graph["edges"]) for n in range(12)] == degrees
        assert graph[name] == [100 * degrees.count(degree) / 12 for degree in range(9)]
    assert visibility_graph([])["edges"] == []


def test_only_a_seen_and_lasting_fall_of_alpha_is_a_crossing():
    runs = [(0.9, 50), (0.6, 10), (0.9, 40), (0.6, 100), (0.8, 60), (0.6, 60), (None, 20)]
    alphas = [alpha for alpha, length in [*runs, (0.4, 100)] for _ in range(length)]
    rows = [
        Indices(
            subject="",
            time_s=n,
            beat=n,
            withheld={},
            values={"rr_dfa_a1_2min": alpha, "hr_bpm": 40 + n},
        )
        for n, alpha in enumerate(alphas)
    ]
    assert alpha_crossings(rows, 0.75) == [{"time_s": 100, "hr_bpm": 140}]
    assert alpha_crossings(rows, 0.5) == alpha_crossings([], 0.5) == []


def test_a_client_can_ask_for_both():
    for kind in ("visibility", "alpha_crossings"):
        assert decode(f'{{"type": "{kind}", "subject": "a"}}').subject == "a"
