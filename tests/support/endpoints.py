"""Generates endpoints, and loads them."""

import sys
import types

from tests.support.cli import chorister


def generated(path, *flags):
    status, code, err = chorister("generate", path, "--to", "python", *flags)
    assert status == 0, err
    return code


def loaded(code):
    module = sys.modules["endpoints"] = types.ModuleType("endpoints")
    try:
        exec(code, vars(module))
    finally:
        del sys.modules["endpoints"]
    return module
