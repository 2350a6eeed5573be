"""The extension's commands, from the palette of real VS Code."""

import re

import pytest

pytestmark = pytest.mark.external

SCRIBBLE = """global protocol Ping(role Client, role Server) {
  ping() from Client to Server;
  pong() from Server to Client;
}
"""
TWO_PROTOCOLS = "// Two\nprotocol First = A -> B : a<x>\nprotocol Second = C -> D : c<y>\n"
KMC = "A: B!ping;B?pong;end\nB: A?ping;A!pong;end\n"


def expect_result(vscode, language, *parts):
    """The active editor is a new one, beside the source."""
    vscode.expect(
        vscode.editor.locator('.monaco-editor:not([data-uri^="vscode-remote"])')
    ).to_be_visible()
    vscode.expect(vscode.page.locator(".editor-group-container")).to_have_count(2)
    vscode.expect(vscode.page.locator('[id="status.editor.mode"]')).to_contain_text(language)
    for part in parts:
        vscode.expect_text(part)


def test_synthesise_the_two_buyers(vscode):
    vscode.open("two-buyers.lt")
    vscode.command("Chorister: Synthesise Choreography")
    expect_result(
        vscode,
        "Global Types",
        "protocol TwoBuyers =",
        "; b2 -> b1 : r<price>",
        "b1 -> b2 : c1 . (b1 -> s1 : t1<addr> | b2 -> s2 : no2)",
    )
    tab = vscode.page.get_by_role("tab", name="two-buyers.choreography.gt")
    vscode.expect(tab).to_be_visible()
    vscode.expect(vscode.editor.locator(".codelens-decoration")).to_contain_text("Safe")
    vscode.screenshot("synthesised-tab")
    vscode.command("View: Close Editor")
    vscode.expect(tab).to_have_count(0)  # It does not ask to be saved.


def test_the_walkthrough_with_the_settings_of_a_new_user(start_vscode):
    vscode = start_vscode(defaults=True)
    vscode.command("Welcome: Open Walkthrough...")
    vscode.choose("Get started with Chorister")

    def press(step, button):
        vscode.page.locator(".getting-started-step", has_text=step).locator(".step-title").click()
        vscode.page.locator(
            ".getting-started-step.expanded .monaco-button", has_text=button
        ).click()

    press("Write what each", "Open an Example")
    vscode.expect(vscode.editor.locator(".codelens-decoration")).to_contain_text("Safe")
    vscode.screenshot("walkthrough")
    press("See the choreography", "Synthesise")
    # The walkthrough may take the focus back, so the result need not be the active editor.
    lines = vscode.page.locator(".editor-instance .view-line")
    vscode.expect(lines.filter(has_text="Seller -> Buyer")).to_be_visible()
    result = vscode.page.get_by_role("tab", name="Untitled-1.choreography.gt")
    result.click(button="middle")
    vscode.expect(result).to_have_count(0)
    press("Draw it", "Show Diagram")
    vscode.expect(vscode.page.get_by_role("tab", name="Diagram: Untitled-1")).to_be_visible()
    press("Catch a race", "Faulty Example")
    vscode.page.locator(".view-line", has_text="call!request").click(position={"x": 30, "y": 5})
    vscode.expect(vscode.squiggles.first).to_be_attached()
    vscode.go_to("reply?cancelled")
    vscode.hover("2. Server receives `request` on `call`")


def test_verdict_lens_opens_the_choreography(vscode):
    vscode.open("two-buyers.lt")
    vscode.editor.locator(".codelens-decoration a", has_text="Safe").click()
    expect_result(vscode, "Global Types", "protocol TwoBuyers =")


def test_project_the_protocol_at_the_cursor(vscode):
    vscode.open("two.gt", TWO_PROTOCOLS)
    vscode.go_to("C -> D")
    vscode.command("Chorister: Project")
    expect_result(vscode, "Local Types", "C[ c!y ]", "D[ c?y ]")


def test_project_asks_which_protocol(vscode):
    vscode.open("two.gt", TWO_PROTOCOLS)
    vscode.command("Chorister: Project")
    vscode.choose("Second")
    expect_result(vscode, "Local Types", "C[ c!y ]", "D[ c?y ]")


def test_commands_say_why_there_is_no_result(vscode):
    vscode.command("Chorister: Project")
    vscode.notification("Open a global type")
    vscode.open("stuck.lt", "A[ p?price . q!order ]\nB[ q?order . p!price ]\n")
    vscode.expect(vscode.squiggles.first).to_be_attached()
    vscode.command("Chorister: Synthesise Choreography")
    reason = vscode.notification(re.compile("stuck.lt: .*no choreography.*waits for"))
    reason.get_by_role("button", name="Show Problems").click()
    vscode.expect(vscode.page.locator(".markers-panel")).to_contain_text("deadlock")
    vscode.expect(vscode.page.locator(".editor-group-container")).to_have_count(1)


def test_import_the_active_file_once_it_is_saved(vscode):
    vscode.open("ping.scr", "// to do\n")
    vscode.replace_all(SCRIBBLE)
    vscode.command("Chorister: Import Protocol")
    vscode.notification("unsaved changes").get_by_role("button", name="Save and Import").click()
    expect_result(vscode, "Global Types", "protocol Ping =", "Server -> Client")


def test_import_a_picked_file(vscode):
    (vscode.folder / "ping.txt").write_text(KMC)
    vscode.open("two-buyers.lt")
    vscode.command("Chorister: Import Protocol")
    vscode.row("ping.txt").click()
    expect_result(vscode, "Local Types", "A[ ", "?pong")


def test_import_says_what_is_wrong(vscode):
    vscode.open("broken.scr", SCRIBBLE.replace("from Server", "form Server"))
    vscode.command("Chorister: Import Protocol")
    vscode.expect(vscode.notification("broken.scr")).to_contain_text("from")


def test_export_for_nuscr_what_is_not_saved(vscode):
    vscode.open("ping.gt", "// to do\n")
    vscode.replace_all("protocol Ping = Client -> Server : ping\n")
    vscode.command("Chorister: Export Protocol")
    vscode.choose("nuScr")
    expect_result(vscode, "Plain Text", "global protocol Ping(", "ping() from Client to Server;")


def test_export_asks_which_protocol_is_meant(vscode):
    vscode.open("two.gt", TWO_PROTOCOLS)
    vscode.command("Chorister: Export Protocol")
    vscode.choose("kmc's types")
    vscode.choose("Second")
    expect_result(vscode, "Plain Text", "C: D!y; end")
