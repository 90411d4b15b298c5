"""Programs from outside Python that some tests need."""

import os
import shutil

import pytest


def require_tool(*names, package=None):
    """The path of the first of these programs that is installed.

    Without one the test is skipped, except in CI, where a skip would hide that it never runs.
    """
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    reason = f"{names[0]} is not installed (Debian's package is {package or names[0]})"
    if os.environ.get("CI") == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)
