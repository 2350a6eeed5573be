"""The server's features, as real VS Code shows them."""

import re

import pytest

pytestmark = pytest.mark.external

SHOP = "Buyer[ order!book . quote?price ]\nSeller[ order?book . quote!price ]\n"


def test_squiggle_explains_the_fault_and_goes_with_it(vscode):
    vscode.open("stuck.lt", "A[ p?price . q!order ]\nB[ q?order . p!price ]\n")
    vscode.expect(vscode.squiggles.first).to_be_attached()
    vscode.go_to("p?price")
    vscode.hover("deadlock")
    vscode.screenshot("squiggle")
    vscode.replace_all(SHOP)
    vscode.expect(vscode.squiggles).to_have_count(0)


def test_hover_projects_in_colour(vscode):
    vscode.open("two-buyers.gt")
    vscode.go_to("s1 : t1<order>")
    hover = vscode.hover("t1?order . p1!price")
    code = hover.locator(".monaco-tokenized-source")
    colour = code.get_by_text("order", exact=True).get_attribute("class")
    vscode.expect(code.get_by_text("?", exact=True).first).not_to_have_class(colour)


def test_code_action_inserts_the_global_type(vscode):
    vscode.open("two-buyers.lt")
    vscode.go_to("t2!order")
    vscode.code_action("Insert synthesised global type", vscode.line("protocol TwoBuyers ="))
    vscode.expect_text("b2 -> b1 : r<price>")
    vscode.expect_text("s2[ t2?order . p2!price . (t2?addr + no2?) ]")


def test_rename_changes_both_ends(vscode):
    vscode.open("shop.lt", SHOP)
    vscode.expect_running()
    vscode.go_to("quote?price", 1)
    field = vscode.editor.locator(".rename-input")
    vscode.press_until("F2", field)
    field.fill("offer")
    field.press("Enter")
    vscode.expect_text(SHOP.replace("quote", "offer"))


def test_completion_puts_first_what_the_peer_expects(vscode):
    vscode.open("shop.lt", SHOP.replace("quote!price", "quote!"))
    vscode.go_to("quote!", len("quote!"))
    first = vscode.editor.locator('.suggest-widget.visible .monaco-list-row[data-index="0"]')
    vscode.press_until("Control+Space", first.filter(has_text="price"))
    vscode.screenshot("completion")
    vscode.page.keyboard.press("Enter")
    vscode.expect_text(SHOP)


def test_quick_fix_corrects_a_sort(vscode):
    vscode.open("shop.lt", SHOP.replace("quote?price", "quote?prise"))
    vscode.expect(vscode.squiggles.first).to_be_attached()
    vscode.page.keyboard.press("F8")
    vscode.expect(vscode.editor.locator(".marker-widget")).to_contain_text("sort-mismatch")
    vscode.code_action(re.compile("prise.*price"), vscode.line("quote?price"))
    vscode.expect_text(SHOP)
    vscode.expect(vscode.squiggles).to_have_count(0)


def test_quick_fix_puts_in_forgotten_parentheses(vscode):
    bank = (
        "Shop[ sb!charge . (bs?ok + bs?busy) ]\nBank[ sb?charge . {}bs!ok (+) bs!busy{} ]\n".format
    )
    vscode.open("bank.lt", bank("", ""))
    vscode.expect(vscode.squiggles.first).to_be_attached()
    vscode.page.keyboard.press("F8")
    vscode.expect(vscode.editor.locator(".marker-widget")).to_contain_text("put parentheses")
    vscode.code_action(re.compile("Put parentheses round"), vscode.line("(bs!ok"))
    vscode.expect_text(bank("(", ")"))
    vscode.expect(vscode.squiggles).to_have_count(0)


def test_formatting_keeps_comments(vscode):
    vscode.open("shop.lt", "// A shop\n" + SHOP.replace(" . ", ".").replace("[ ", "[    "))
    vscode.expect_running()
    vscode.command("Format Document")
    vscode.expect_text("// A shop\n" + SHOP)


def test_untitled_buffer_is_checked(vscode):
    vscode.command("File: New Untitled Text File")
    vscode.expect_focus()
    vscode.command("Change Language Mode")
    vscode.choose("Chorister Local Types")
    vscode.replace_all("A[ p!x . Rest ]\nB[ p?x ]\n")
    vscode.go_to("Rest")
    vscode.hover("undefined-name")
    vscode.replace_all(SHOP)
    vscode.command("Chorister: Synthesise Choreography")
    vscode.expect_text("Seller -> Buyer : quote<price>")


def test_settings_reach_the_server_at_the_start_and_later(start_vscode):
    vscode = start_vscode(settings={"chorister.strict": True})
    vscode.open("warned.lt", "A[ p!x + p!y ]\nB[ p?x + p?y ]\n")
    vscode.expect(vscode.squiggles.first).to_be_attached()
    vscode.set_workspace_settings({"chorister.strict": False})
    warnings = vscode.editor.locator(".squiggly-warning")
    vscode.expect(warnings.first).to_be_attached()
    vscode.expect(vscode.squiggles).to_have_count(0)
    vscode.set_workspace_settings({"chorister.ignore": ["choice-operator"]})
    vscode.expect(warnings.or_(vscode.squiggles)).to_have_count(0)


def test_snippet_brackets_and_comment(vscode):
    vscode.open("new.gt", "")
    vscode.command("Snippets: Insert Snippet")
    vscode.choose("message")
    vscode.expect_text("Client -> Server : req<query>")
    for key in ("Escape", "End", "Space", "(", "Control+/"):
        vscode.page.keyboard.press(key)
    vscode.expect_text("// Client -> Server : req<query> ()")


def test_markdown_fence_is_highlighted(vscode):
    vscode.open("notes.md", "```chorister-lt\nA[ p!fenced ]\n```\nA[ p!prose ]\n")
    vscode.expect(vscode.editor.get_by_text("fenced", exact=True)).to_be_visible()
    vscode.expect(vscode.editor.get_by_text("prose", exact=True)).to_have_count(0)
