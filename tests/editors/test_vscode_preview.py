"""The diagram preview and stepping, in real VS Code."""

import re

import pytest

from tests.support.cli import chorister

pytestmark = pytest.mark.external

SHOP = """\
Client[ ask!order . answer?price ]
Shop[ ask?order . answer!price ]
"""
DEADLOCK = """\
A[ a!hello . b?reply . c!more ]
B[ a?hello . c?more . b!reply ]
"""
_TRY_AN_INLINE_STYLE = """body => new Promise((resolve) => {
  body.addEventListener("securitypolicyviolation", (event) => resolve(event.effectiveDirective));
  const style = Object.assign(document.createElement("style"), { textContent: "p { color: red }" });
  body.append(style);
  if (style.sheet) resolve("allowed");
})"""


def show_diagram(vscode, name, text=None):
    vscode.open(name, text)
    vscode.command("Chorister: Show Diagram")
    preview = vscode.webview()
    vscode.expect(preview.locator("#diagram svg")).to_be_visible()
    return preview


def type_after(vscode, text, typed):
    vscode.go_to(text, len(text))
    vscode.page.keyboard.insert_text(typed)
    vscode.expect_text(text + typed)


def expect_cursor(vscode, text):
    vscode.expect(vscode.page.locator('[id="status.editor.selection"]')).to_have_text(text)


def test_the_picture_follows_edits_and_goes_stale(vscode):
    preview = show_diagram(vscode, "shop.lt", SHOP)
    arrows, problem = preview.locator("#diagram .link text"), preview.locator("#problem")
    vscode.expect(arrows).to_have_text(["ask<order>", "answer<price>"])

    type_after(vscode, "ask!order", "s")
    type_after(vscode, "ask?order", "s")
    vscode.expect(arrows).to_have_text(["ask<orders>", "answer<price>"])

    type_after(vscode, "ask!orders", ".")
    vscode.expect(problem).to_contain_text("Stale. The file has errors")
    vscode.expect(arrows).to_have_text(["ask<orders>", "answer<price>"])
    vscode.screenshot("preview-stale")

    vscode.page.keyboard.press("Backspace")
    vscode.expect(problem).to_be_hidden()


def test_an_arrow_leads_to_its_source_by_mouse_and_by_keyboard(vscode):
    preview = show_diagram(vscode, "shop.lt", SHOP)
    preview.locator(".link", has_text="answer<price>").click()
    expect_cursor(vscode, "Ln 2, Col 31 (12 selected)")

    preview.locator("#pictures").focus()
    vscode.page.keyboard.press("Tab")
    vscode.expect(preview.locator(".link").last).to_be_focused()
    vscode.page.keyboard.press("ArrowUp")
    vscode.page.keyboard.press("Enter")
    expect_cursor(vscode, "Ln 1, Col 18 (9 selected)")


def test_a_trace_opens_from_its_diagnostic_and_steps_to_the_deadlock(vscode):
    vscode.open("stuck.lt", DEADLOCK)
    vscode.expect(vscode.squiggles.first).to_be_attached()
    vscode.go_to("c?more", 1)
    vscode.code_action("Step through this trace", vscode.page.locator("iframe.webview"))
    preview = vscode.webview()
    count, queues = preview.locator("#count"), preview.locator("#queues")
    vscode.expect(count).to_have_text("Step 0 of 2")

    vscode.expect(preview.locator(".move.planned")).to_contain_text("a!hello")
    vscode.expect(vscode.page.locator("iframe.webview.ready")).to_be_focused()
    vscode.page.keyboard.press("ArrowRight")
    vscode.expect(count).to_have_text("Step 1 of 2")
    vscode.expect(queues).to_contain_text("a : [hello]")
    vscode.expect(preview.locator("#outcome")).to_be_empty()

    preview.get_by_label("B: receive a?hello").click()
    vscode.expect(preview.locator("#outcome")).to_contain_text("deadlock:")
    vscode.expect(preview.locator(".at-fault .waiting")).to_have_text(["b?reply", "c?more"])
    vscode.expect(preview.locator(".move")).to_have_count(0)
    vscode.expect(vscode.page.locator(".view-overlays [class*=DecorationType]")).to_have_count(2)
    vscode.screenshot("preview-deadlock")

    vscode.page.keyboard.press("ArrowLeft")
    vscode.expect(count).to_have_text("Step 1 of 2")
    preview.get_by_label("Go to the place of B").click()
    expect_cursor(vscode, "Ln 2, Col 11 (7 selected)")

    vscode.replace_all(DEADLOCK.replace("c?more . b!reply", "b!reply . c?more"))
    vscode.expect(preview.locator("#remains-text")).to_contain_text("* -> B : a<hello>")
    vscode.expect(count).to_have_text("Step 1 of 2")


def test_stepping_by_keyboard_shows_the_choreography_that_remains(vscode):
    preview = show_diagram(vscode, "two-buyers.lt")
    remains = preview.locator("#remains-text")
    preview.locator("#stepping").press("Enter")
    vscode.expect(remains).to_contain_text("b1 -> s1 : t1<order>")
    vscode.page.keyboard.press("1")
    vscode.expect(remains).to_contain_text("* -> s1 : t1<order>")
    vscode.screenshot("preview-stepping")
    vscode.page.keyboard.press("Home")
    vscode.expect(remains).not_to_contain_text("*")
    vscode.page.keyboard.press("s")
    vscode.expect(preview.locator("#diagram svg")).to_be_visible()


def test_it_opens_from_the_title_bar_zooms_and_saves(vscode):
    vscode.open("shop.lt", SHOP)
    vscode.page.locator(".editor-actions").get_by_label(re.compile("Show Diagram")).click()
    preview = vscode.webview()
    picture = preview.locator("#diagram svg")
    vscode.expect(picture).to_be_visible()
    width = picture.bounding_box()["width"]
    preview.get_by_label("Zoom in").click()
    vscode.expect(preview.locator("#actual")).to_have_text("125%")
    assert picture.bounding_box()["width"] == pytest.approx(1.25 * width, abs=1)

    preview.locator("#save").click()
    name = vscode.quick_input.locator("input[type=text]")
    vscode.expect(name).to_have_value(re.compile(r"/shop\.svg$"))
    vscode.quick_input.get_by_role("button", name="OK").click()
    vscode.expect(vscode.page.locator(".explorer-folders-view")).to_contain_text("shop.svg")
    drawn = chorister("diagram", vscode.folder / "shop.lt").out

    def saved(timeout):
        vscode.page.wait_for_timeout(timeout / 20)
        assert (vscode.folder / "shop.svg").read_text(encoding="utf-8") == drawn

    vscode.until(saved)

    preview.locator("#views").select_option("Participant Shop")
    vscode.expect(picture.locator(".link text")).to_have_text(["ask?order", "answer!price"])


def test_it_opens_from_the_lens_follows_the_theme_and_loads_nothing(start_vscode):
    vscode = start_vscode(settings={"workbench.colorTheme": "Solarized Dark"})
    vscode.open("two-buyers.gt")
    vscode.editor.locator(".codelens-decoration a", has_text=re.compile("diagram", re.I)).click()
    preview = vscode.webview()
    paper = preview.locator("#diagram svg > rect")
    vscode.expect(paper).to_have_css("fill", "rgb(0, 43, 54)")

    policy = preview.locator("meta[http-equiv=Content-Security-Policy]").get_attribute("content")
    assert policy.startswith("default-src 'none';")
    assert not re.search(r"unsafe|http|\*", policy)
    assert preview.locator("body").evaluate(_TRY_AN_INLINE_STYLE) == "style-src-elem"
