"""Replaying a log and generating an endpoint, in real VS Code."""

import pytest

pytestmark = pytest.mark.external


def squiggles_in(vscode, name):
    return vscode.page.locator(f'.monaco-editor[data-uri$="/{name}"] .squiggly-error')


def scroll_to(vscode, name, timeout):
    vscode.page.mouse.wheel(0, 1_000)
    vscode.expect(vscode.row(name)).to_be_visible(timeout=timeout)


def test_a_replayed_fault_is_marked_in_both_files_and_drawn(vscode):
    vscode.open("running/orders.lt")
    vscode.command("Chorister: Replay Log")
    vscode.row("production.jsonl").click()
    for name in ("production.jsonl", "orders.lt"):
        vscode.expect(squiggles_in(vscode, name).first).to_be_attached()
    picture = vscode.webview().locator("#diagram svg")
    vscode.expect(picture).to_contain_text("Log mismatch")
    vscode.expect(picture).to_contain_text("shipped")
    vscode.screenshot("replayed-log")
    vscode.notification("Failed: 1 of 2 sessions")
    vscode.page.keyboard.press("Escape")
    vscode.open("running/orders.lt")
    vscode.page.keyboard.insert_text(" ")
    vscode.expect(vscode.page.locator(".squiggly-error")).to_have_count(0)


def test_an_open_log_with_fields_of_its_own(start_vscode):
    vscode = start_vscode(settings={"chorister.logFields": {"participant": "who"}})
    vscode.open("b1.jsonl", '{"who": "b1", "action": "send", "channel": "t1", "sort": "order"}\n')
    vscode.command("Chorister: Replay Log")
    # The list holds only the rows in view, so go to its end.
    vscode.row("endpoints").hover()
    vscode.until(lambda timeout: scroll_to(vscode, "two-buyers.gt", timeout))
    vscode.row("two-buyers.gt").click()
    vscode.expect(vscode.webview().locator("#diagram svg")).to_contain_text("not recorded")
    vscode.notification("Incomplete: 1 of 1 session. Not recorded")


def test_a_folder_of_spans_with_the_flags_in_the_settings(start_vscode):
    settings = {"logCalls": True, "logAliases": ["*.pack=pack"], "logFlagsFile": "tracing/flags"}
    vscode = start_vscode(settings={f"chorister.{key}": value for key, value in settings.items()})
    vscode.open("tracing/shop.lt")
    vscode.command("Chorister: Replay Folder of Logs")
    vscode.row("spans").click()
    vscode.page.get_by_role("button", name="Replay", exact=True).click()
    vscode.expect(squiggles_in(vscode, "shop.lt").first).to_be_attached()
    vscode.expect(vscode.webview().locator("#diagram svg")).to_contain_text("pack")
    vscode.screenshot("replayed-spans")
    vscode.notification("Failed: 1 of 4 sessions")


def test_generate_an_endpoint(vscode):
    vscode.open("running/orders.lt")
    vscode.go_to("Bank[", 1)
    created = vscode.page.get_by_role("tab", name="orders_bank.py")
    vscode.code_action("Generate a Python endpoint for Bank", created)
    vscode.expect_text("Endpoints for orders.lt")
