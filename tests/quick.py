"""The pytest plugin behind `./test.sh --quick`, which leaves tests out by what they need."""

import sys

import pytest

# Their tests emulate, install or supervise whole machines and services.
SLOW_FOLDERS = {"arm", "cluster", "fleet", "station"}
SLOW_IMPORTS = {"tensorflow", "keras", "selenium"}
SLOW_FIXTURES = {"repository"}  # a copy of the checkout, to build and install


class _SkipSlowImports:
    """Skips the test, or the file of tests, that first asks for one: however deep the import lies."""

    def find_spec(self, name, path=None, target=None):
        if name in SLOW_IMPORTS:
            pytest.skip(f"--quick does not load {name}", allow_module_level=True)


def pytest_configure():
    sys.meta_path.insert(0, _SkipSlowImports())


def pytest_ignore_collect(collection_path, config):
    is_slow = collection_path.parent == config.rootpath / "tests" and collection_path.name in SLOW_FOLDERS
    return is_slow or None


def pytest_collection_modifyitems(items):
    items[:] = [item for item in items if SLOW_FIXTURES.isdisjoint(item.fixturenames)]
