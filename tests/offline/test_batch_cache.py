import threading

from streamhrv.formats import ReadOptions
from streamhrv.offline.batch import plan, run_jobs


def test_a_file_that_has_changed_since_the_last_run_is_read_again(tmp_path):
    path, beats = tmp_path / "rr.txt", []
    for count in (20, 30):
        path.write_text("".join(f"{800 + n % 7}\n" for n in range(count)))
        jobs = list(plan([str(path)], ReadOptions(), None, tmp_path / f"out{count}"))
        beats += [done.beats for done in run_jobs(jobs, 1, threading.Event(), lambda *_: None)]
    assert beats[1] - beats[0] == 10
