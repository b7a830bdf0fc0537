"""A pytest plugin: which tests are left to `make soak`, and the order of the others."""

import itertools
from collections import defaultdict

import pytest

from support import SOAK


def is_left_to_the_soak(item, counters):
    if item.get_closest_marker("soak"):
        return True
    values = item.callspec.params if hasattr(item, "callspec") else {}
    if item.get_closest_marker("slow") and values.get("runtime") == "circuitpython":
        return True  # its 2 ms polling makes it the slower runtime to simulate
    sample = item.get_closest_marker("sample")
    return bool(sample and next(counters[item.function]) % sample.kwargs["one_in"])


@pytest.hookimpl(tryfirst=True)  # before `-k` and `-m`, so that they cannot change a sample
def pytest_collection_modifyitems(config, items):
    counters = defaultdict(itertools.count)
    left = {item for item in items if not SOAK and is_left_to_the_soak(item, counters)}
    config.hook.pytest_deselected(items=list(left))
    items[:] = [item for item in items if item not in left]
    # The emulator's go first, so that no core is left with a long test at the end.
    items.sort(key=lambda item: not item.get_closest_marker("emulator"))
