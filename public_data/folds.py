"""Which people each held-out network never saw, and where those networks are kept."""

from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path

from public_data.records import icu_alarms, record_names, strip_classes
from streamhrv.support.learned.network import Network, read_network, standing_in

FOLDS = 4
HELD_OUT = Path(__file__).resolve().parents[1] / "build" / "held_out"
"""`python -m training NAME --held-out` writes NAME-0.npz and so on: one for each fold."""


@cache
def _people(database: str) -> list[str]:
    """Sorted by their class where they have one, so that every fold gets its share of each."""
    classes = {"alarms2015": icu_alarms, "handheld2017": strip_classes}.get(database, dict)()
    people = {_person(database, name) for name in record_names(database)}
    return sorted(people, key=lambda person: (classes.get(person, ""), person))


def _person(database: str, name: str) -> str:
    return name.partition("_")[0] if database in ("wrist", "sportdb") else name


def fold_of(database: str, name: str) -> int:
    return _people(database).index(_person(database, name)) % FOLDS


def held_out(fold: int) -> AbstractContextManager[None]:
    """Meanwhile, every network that was trained without this fold stands in for the shipped one."""
    return standing_in(**_networks(fold))


@cache
def _networks(fold: int) -> dict[str, Network]:
    paths = HELD_OUT.glob(f"*-{fold}.npz")
    return {path.stem.rpartition("-")[0]: read_network(path) for path in paths}
