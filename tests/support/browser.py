"""Headless Chromium that reaches nothing but this machine."""

import shutil

import pytest


@pytest.fixture(scope="module")
def chromium():
    """A Playwright browser. Only one Playwright can run at a time, so it lasts for one file."""
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium")
    assert program, "these tests need `chromium` on PATH"
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-gpu", "--disable-quic", offline]
        yield playwright.chromium.launch(executable_path=program, args=flags)
