"""Gives a second core work to do meanwhile. It pays if that work is in kernels."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Item = TypeVar("_Item")


def one_ahead(items: Iterator[_Item]) -> Iterator[_Item]:
    """The same items, of which none may be None. Each is made while the last is used."""
    with ThreadPoolExecutor(1, "ahead") as thread:
        item = next(items, None)
        while item is not None:
            following = thread.submit(next, items, None)
            yield item
            item = following.result()


def side_by_side(aside: Callable[[], None], here: Callable[[], None]) -> None:
    with ThreadPoolExecutor(1, "aside") as thread:
        job = thread.submit(aside)
        here()
        job.result()
