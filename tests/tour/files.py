"""Which recordings the tour takes."""

import glob
import json
import random
import shutil
from pathlib import Path

TAKEN_WHOLE = ("formats", "device_files", "hard_files", "carts")
"""Each file in these is of another kind. Any other folder is a large set, and is sampled."""
_WITH_CHANNEL = {"bidmc": "PLETH"}
"""These go through the tour as a pulse wave. `motion` brings one beside an ECG."""
_NO_RECORDINGS = ("README.md", "expected.json")


def chosen(data, seed, per_set):
    dice, paths = random.Random(seed), []
    for folder in sorted(each for each in data.iterdir() if each.is_dir()):
        files = sorted(p for p in folder.rglob("*") if p.is_file() and p.name not in _NO_RECORDINGS)
        if folder.name not in TAKEN_WHOLE:
            # Those of the commonest kind, so that no draw is spent on a list of labels.
            endings = [path.suffix for path in files]
            ending = ".hea" if ".hea" in endings else max(endings, key=endings.count, default="")
            files = [path for path in files if path.suffix == ending]
            files = dice.sample(files, min(per_set, len(files)))
        paths += files
    dice.shuffle(paths)
    return paths


def options_for(path):
    """What the folder's `expected.json` says that a user has to give, such as `--fs 500`."""
    if path.parent.name in _WITH_CHANNEL:
        return "--channel", _WITH_CHANNEL[path.parent.name]
    listing = path.with_name("expected.json")
    cases = json.loads(listing.read_text("utf-8")) if listing.exists() else []
    return next((tuple(c["options"]) for c in cases if c["file"] == path.name), ())


def copied(path, folder):
    """A copy with its companions, since the review saves edits beside a recording."""
    folder.mkdir(parents=True)
    stems, wanted = {path.name.split(".")[0]}, {path}
    for header in path.parent.glob("*.hea") if path.suffix in (".hea", ".dat") else ():
        lines = header.read_text("utf-8", "replace").splitlines()
        named = {Path(word).stem for line in lines for word in line.split("/")[0].split()[:1]}
        stems |= named - {"#"} if path.stem in {header.stem, *named} else set()
    for stem in filter(None, stems):
        wanted |= set(path.parent.glob(f"{glob.escape(stem)}.*"))
    for each in wanted:
        shutil.copyfile(each, folder / each.name)
    return folder / path.name
