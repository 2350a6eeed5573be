"""What a user does in VS Code, and where they look.

Locators wait by themselves. An action whose effect is lost if it comes too early, such as a hover
before the server is up, goes through `until`, which repeats it.
"""

import json
import re
import time

from playwright.sync_api import Error, expect

from tests.editors.vscode.code_server import PATIENCE
from tests.support.programs import ROOT

SCREENSHOTS = ROOT / "build" / "screenshots"

expect.set_options(timeout=PATIENCE * 1000)


class Workbench:
    expect = staticmethod(expect)
    """Playwright's, so that a test file can be collected where Playwright is not installed."""

    def __init__(self, page, folder):
        self.page = page
        self.folder = folder
        self.editor = page.locator(".editor-group-container.active .editor-instance")
        self.squiggles = self.editor.locator(".squiggly-error")
        self.status = page.locator('.statusbar-item[id="chorister.chorister.status"]')
        self.quick_input = page.locator(".quick-input-widget")

    def until(self, action):
        """Repeat `action(timeout)`, with ever more milliseconds to wait, until it succeeds."""
        deadline = time.monotonic() + PATIENCE
        timeout = 2000
        while True:
            try:
                return action(timeout)
            except (AssertionError, Error):
                if time.monotonic() > deadline or self.page.is_closed():
                    raise
                timeout = min(timeout * 1.5, 20_000)

    def press_until(self, keys, locator):
        """Press the `keys` (several, if spaces part them) until `locator` is on the screen."""

        def attempt(timeout):
            for key in ("Escape", *keys.split()):
                self.page.keyboard.press(key)
            expect(locator).to_be_visible(timeout=timeout)

        self.until(attempt)

    def wait_for(self, condition):
        """Wait for something that is not on the screen."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "the condition never held"
            self.page.wait_for_timeout(50)

    def set_workspace_settings(self, settings):
        """Write and save the workspace's settings, and come back to the active editor."""
        self.command("Preferences: Open Workspace Settings (JSON)")
        settings_editor = self.editor.locator('.monaco-editor[data-uri$="/settings.json"]')
        expect(settings_editor).to_be_visible()
        self.replace_all(json.dumps(settings))
        self.page.keyboard.press("Control+S")
        expect(self.page.locator(".tab.active.dirty")).to_have_count(0)
        self.command("View: Close Editor")
        expect(settings_editor).to_have_count(0)

    def open(self, name, text=None):
        """Open a file of the workspace, first writing `text` to it if that is given."""
        if text is not None:
            (self.folder / name).write_text(text, encoding="utf-8")
        self._find("Control+P", str(self.folder / name), (self.folder / name).name).click()
        expect(self.editor.locator(f'.monaco-editor[data-uri$="/{name}"]')).to_be_visible()
        self.expect_focus()

    def command(self, title):
        """Run a command from the palette."""
        self._find("F1", f">{title}", title).click()

    def choose(self, label):
        """Answer a quick pick that is open, or about to open."""
        self.until(lambda timeout: self._filter(label, label, timeout))
        self.row(label).click()

    def expect_extension(self):
        """Wait until VS Code has read the extension's manifest, and so knows its languages."""
        self._find("F1", ">Chorister: Restart Server", "Chorister: Restart Server")
        self.page.keyboard.press("Escape")
        expect(self.quick_input).to_be_hidden()

    def _find(self, key, typed, label):
        def attempt(timeout):
            if self.quick_input.is_visible():
                self.page.keyboard.press("Escape")
            self.page.keyboard.press(key)
            self._filter(typed, label, timeout)

        self.until(attempt)
        return self.row(label)

    def _filter(self, typed, label, timeout):
        self.quick_input.locator("input[type=text]").fill(typed, timeout=timeout)
        expect(self.row(label)).to_be_visible(timeout=timeout)

    def row(self, label):
        """An entry of the quick pick or file picker that is open."""
        name = self.page.locator(".label-name").filter(has_text=re.compile(f"^{re.escape(label)}$"))
        return self.quick_input.locator(".monaco-list-row").filter(has=name).first

    def expect_focus(self):
        expect(self.editor.locator(".monaco-editor.focused").first).to_be_visible()

    def expect_running(self):
        """Wait for the server; the active editor must hold one of our files."""
        expect(self.status).to_have_text(re.compile(r"Chorister: (?!starting|stopped)"))

    def go_to(self, text, offset=0):
        """Put the cursor `offset` characters into the first `text` on the screen."""
        self.expect_text(text)
        line, column = next(
            (number, line.index(text))
            for number, line in enumerate(self.text().split("\n"), 1)
            if text in line
        )
        column += offset + 1
        self.page.keyboard.press("Control+G")
        self.quick_input.locator("input[type=text]").fill(f":{line}:{column}")
        expect(self.quick_input).to_contain_text(re.compile(rf"line {line}\D+{column}\b"))
        self.page.keyboard.press("Enter")
        expect(self.quick_input).to_be_hidden()
        self.expect_focus()

    def replace_all(self, text):
        """Replace the text of the active editor, without saving."""
        self.editor.locator(".native-edit-context, textarea.inputarea").first.focus()
        self.expect_focus()
        self.page.keyboard.press("Control+A")
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        self.page.keyboard.press("Control+V")
        self.expect_text(text.strip())

    def text(self):
        """The lines that the active editor shows."""
        return self.page.evaluate(_SHOWN_TEXT)

    def expect_text(self, text):
        """Wait until the active editor shows `text`."""
        try:
            self.page.wait_for_function(f"text => ({_SHOWN_TEXT})().includes(text)", arg=text)
        except Error as error:
            raise AssertionError(f"expected {text!r} in:\n{self.text()}") from error

    def hover(self, expected):
        """The hover at the cursor, once it holds `expected`."""
        hover = self.editor.locator(".monaco-hover:visible").filter(has_text=expected)
        self.press_until("Control+K Control+I", hover)
        return hover

    def code_action(self, title, effect):
        """Run the code action whose title holds `title` (text or a pattern), and see `effect`.

        VS Code discards the actions of an open menu when it asks for them anew, as it does shortly
        after the cursor moves. A click then does nothing, so it is repeated.
        """
        rows = self.page.locator(".action-widget .monaco-list-row.action")
        row = rows.filter(has_text=title).first

        def attempt(timeout):
            if not effect.is_visible():
                self.page.keyboard.press("Escape")
                self.page.keyboard.press("Control+.")
                # The menu ignores the mouse until it has moved.
                row.hover(force=True, timeout=timeout)
                row.click(timeout=timeout)
            expect(effect).to_be_visible(timeout=4 * timeout)

        self.until(attempt)

    def line(self, text):
        """The first line of the active editor that holds `text`."""
        return self.editor.locator(".view-line", has_text=text).first

    def notification(self, text):
        """The notification that holds `text`, in the notification centre: a toast fades."""
        centre = self.page.locator(".notifications-center.visible")
        found = centre.locator(".notification-list-item").filter(has_text=text).first

        def attempt(timeout):
            if not centre.is_visible():
                self.page.locator('[id="status.notifications"]').click(timeout=timeout)
            expect(found).to_be_visible(timeout=timeout)

        self.until(attempt)
        self.page.mouse.move(0, 0)  # Or the bell's tooltip may cover the notification's buttons.
        return found

    def webview(self):
        return self.page.frame_locator("iframe.webview.ready").frame_locator("#active-frame")

    def screenshot(self, name):
        self.page.screenshot(path=SCREENSHOTS / f"{name}.png")


# The editor keeps its lines in any order, and draws spaces as no-break spaces.
_SHOWN_TEXT = r"""() =>
  [...document.querySelectorAll(".editor-group-container.active .view-lines > .view-line")]
    .sort((a, b) => parseInt(a.style.top) - parseInt(b.style.top))
    .map((line) => line.textContent.replaceAll("\u00a0", " "))
    .join("\n")
"""
