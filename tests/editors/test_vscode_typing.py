"""What real VS Code shows and inserts while a type is written, with its default settings."""

import pytest

pytestmark = pytest.mark.external

SUGGESTED = ".suggest-widget.visible .monaco-list-row"


@pytest.fixture
def vscode(start_vscode):
    return start_vscode(defaults=True)


def test_hints_name_only_the_peers_that_are_not_obvious(vscode):
    pair = "Buyer[ order!book . order!pen ]\nShop[ order?book . order?pen ]\n"
    vscode.open("three.lt", pair.replace("?pen", "?pen . ship!box") + "Post[ ship?box ]\n")
    vscode.expect_text("Buyer[ order!bookto Shop")
    shown = vscode.text().replace("\u200a", "")
    assert "order!pen ]" in shown and "order?pen . ship!boxto Post" in shown
    vscode.screenshot("hints")
    vscode.replace_all(pair)


def test_item_snippets_are_offered_only_between_items(vscode):
    vscode.open("shop.lt", "Buyer[ quote?price .  ]\nSeller[ quote!price . pay?card ]\n\n// end")
    rows = vscode.editor.locator(SUGGESTED)
    vscode.go_to("price .  ]", len("price . "))
    vscode.press_until("Control+Space", rows.filter(has_text="pay!card"))
    vscode.page.keyboard.type("p")
    vscode.expect(rows.first).to_contain_text("pay!card")
    vscode.expect(
        rows.filter(has_text="participant").or_(rows.filter(has_text="protocol"))
    ).to_have_count(0)
    vscode.page.keyboard.press("Enter")
    vscode.expect_text("quote?price . pay!card ]")

    for key in ("Control+End", "ArrowUp"):
        vscode.page.keyboard.press(key)
    vscode.page.keyboard.type("partic")
    vscode.press_until("Control+Space", rows.first.filter(has_text="participant"))
    vscode.page.keyboard.press("Enter")
    vscode.expect_text("Client[ req!query . rep?answer ]")


def test_enter_after_an_action_with_no_sort_starts_a_line(vscode):
    vscode.open("done.lt", "Worker[ result!sum . done! ]\nBoss[ result ]")
    rows = vscode.editor.locator(SUGGESTED)
    vscode.expect_running()
    vscode.go_to("result ]", len("result"))
    vscode.page.keyboard.type("?")
    vscode.expect(rows.first).to_contain_text("sum")  # So the sign does open a list.
    vscode.page.keyboard.press("Enter")
    vscode.page.keyboard.type(" . done?", delay=50)
    vscode.page.wait_for_timeout(3000)  # No event marks a list that does not open.
    vscode.expect(rows).to_have_count(0)
    vscode.page.keyboard.press("Enter")
    vscode.expect_text("Boss[ result?sum . done?\n")
