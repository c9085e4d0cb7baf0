"""Several tabs, repeated requests and restarts: no change is lost, doubled or beyond undoing."""

import json
import random

import pytest

from streamhrv.model.edits import read_edits
from streamhrv.support.errors import InputError
from tests.review.test_open_recordings import ENDS_S, Opened


@pytest.fixture
def opened(tmp_path):
    return restarted(tmp_path)


def restarted(tmp_path):
    opened = Opened(tmp_path)
    opened.settle()
    return opened


def send(opened, change, **about):
    return opened.recordings.change(
        {"id": opened.id, "choices": opened.choices, "change": change, **about}
    )


def saved(opened):
    content = read_edits(opened.edits_path)
    return content.edits, content.stretches, content.person


def label(beat):
    return {"op": "edit", "edit": {"op": "label", "time_s": float(ENDS_S[beat]), "label": "V"}}


def test_a_stale_change_is_refused_and_a_repeated_one_does_nothing(opened, tmp_path):
    seen = opened.ask("facts")["version"]
    newer = send(opened, label(10), version=seen, request_id="a")["version"]
    with pytest.raises(InputError, match="changed elsewhere"):
        send(opened, {"op": "undo"}, version=seen, request_id="b")
    assert send(opened, label(10), version=newer, request_id="c")["version"] == newer
    send(opened, label(20), version=newer, request_id="d")
    send(opened, {"op": "undo"}, request_id="e")
    send(restarted(tmp_path), {"op": "undo"}, request_id="e")
    assert opened.ask("facts")["edits"] == 1
    # The content is as it was, but a tab that saw it then has not seen what can be redone.
    with pytest.raises(InputError, match="changed elsewhere"):
        send(opened, {"op": "redo"}, version=newer)


def test_every_change_is_undone_and_redone_after_a_restart(opened, tmp_path):
    dice, states = random.Random(0), [((), (), "")]
    for number in range(40):
        chosen = [{"start_s": s.start_s, "end_s": s.end_s, "label": s.label} for s in states[-1][1]]
        changes = [
            label(number + 5),
            {"op": "person", "name": f"P{number}"},
            {"op": "steps", "every_s": 100 + number},
            {"op": "choose", "stretches": [{"start_s": number, "end_s": 500}]},
            *({"op": "drop", "stretch": each} for each in dice.sample(chosen, bool(chosen))),
        ]
        send(opened, dice.choice(changes))
        states.append(saved(opened))
    for op, expected in (("undo", states[-2::-1]), ("redo", states[1:])):
        opened = restarted(tmp_path)
        for state in expected:
            opened.change(op)
            assert saved(opened) == state
        assert not opened.ask("facts")[op]


def test_a_released_file_opens_and_one_changed_by_hand_loses_only_its_history(opened):
    edits = [label(10)["edit"], label(20)["edit"]]
    stretches = [{"start_s": 5.0, "end_s": 300.0, "label": "rest"}]
    released = {"format": 1, "edits": edits, "stretches": stretches, "person": "Ann"}
    opened.edits_path.write_text(json.dumps(released))
    opened.change("undo")
    opened.change("redo")
    opened.change("steps", every_s=600)
    opened.change("undo")
    content = json.loads(opened.edits_path.read_text())
    assert {key: content[key] for key in released} == released
    opened.edits_path.write_text(json.dumps(content | {"stretches": []}))
    assert not opened.ask("facts")["redo"]
    assert opened.ask("facts")["edits"] == 2
