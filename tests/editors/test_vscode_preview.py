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
RACE = """\
C1[ q1!get . r1?ok ]
C2[ q2!get . r2?ok ]
S[ rec X . select (q1?get . r1!ok . X + q2?get . r2!ok . X + end) ]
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


def narrow_to(vscode, width):
    """Resize the window until the preview is so wide."""

    def attempt(timeout):
        size = vscode.page.viewport_size
        lacking = width - vscode.page.locator("iframe.webview.ready").bounding_box()["width"]
        if abs(lacking) > 1:
            vscode.page.set_viewport_size(size | {"width": size["width"] + round(lacking)})
            vscode.page.wait_for_timeout(200)
        assert abs(lacking) <= 1

    vscode.until(attempt)


def test_the_picture_follows_edits_and_goes_stale(vscode):
    preview = show_diagram(vscode, "shop.lt", SHOP)
    arrows, problem = preview.locator("#diagram .link text"), preview.locator("#problem")
    vscode.expect(arrows).to_have_text(["order", "price"])

    type_after(vscode, "ask!order", "s")
    type_after(vscode, "ask?order", "s")
    vscode.expect(arrows).to_have_text(["orders", "price"])

    type_after(vscode, "ask!orders", ".")
    vscode.expect(problem).to_contain_text("Stale. The file has errors")
    vscode.expect(arrows).to_have_text(["orders", "price"])
    vscode.screenshot("preview-stale")

    vscode.page.keyboard.press("Backspace")
    vscode.expect(problem).to_be_hidden()


def test_an_arrow_leads_to_its_source_by_mouse_and_by_keyboard(vscode):
    preview = show_diagram(vscode, "shop.lt", SHOP)
    preview.locator(".link", has_text="price").click()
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


_LINES_OF_EACH = """buttons => buttons.map((button) => {
  const range = document.createRange();
  range.selectNodeContents(button.lastChild);
  const whole = button.scrollWidth <= button.clientWidth + 1;
  const inside = button.getBoundingClientRect().right <= innerWidth;
  return whole && inside ? range.getClientRects().length : 0;
})"""
_BEHIND_THE_NAMES = """names => {
  const [first, second] = [...names.querySelectorAll("rect:not(.backing)")];
  const [one, other] = [first.getBoundingClientRect(), second.getBoundingClientRect()];
  const between = document.elementFromPoint((one.right + other.left) / 2, one.y + one.height / 2);
  return between.getAttribute("class");
}"""


def test_oauth_fits_a_narrow_panel_and_is_stepped_in_its_own_words(start_vscode):
    vscode = start_vscode(defaults=True)
    preview = show_diagram(vscode, "oauth.gt")
    narrow_to(vscode, 370)
    names, area = preview.locator("#diagram .names"), preview.locator("#pictures")
    vscode.expect(names.locator("text")).to_have_text(["User", "App", "Auth", "Api"])
    vscode.expect(preview.locator("#fit")).to_have_attribute("aria-pressed", "true")
    for name in names.locator("text").all():
        vscode.expect(name).to_be_in_viewport(ratio=0.99)
    assert area.evaluate("area => area.scrollWidth <= area.clientWidth")
    vscode.screenshot("preview-narrow")

    preview.locator("#actual").click()
    area.evaluate("area => area.scrollTo(0, 200)")
    vscode.expect(names).to_have_class("names pinned")
    assert names.evaluate(_BEHIND_THE_NAMES) == "backing"
    vscode.screenshot("preview-pinned")

    preview.locator("#fit").click()
    whole = preview.locator("#diagram .rows text").all_text_contents()
    preview.locator("#stepping").click()
    remains = preview.locator("#remains .rows text")
    vscode.expect(remains).to_have_text(whole)
    for count in range(1, 6):
        preview.locator(".move").click()
        vscode.expect(preview.locator("#count")).to_have_text(f"Step {count} of {count}")
        buttons = preview.locator("#stepper button, #stepper .waiting, header button:visible")
        assert set(buttons.evaluate_all(_LINES_OF_EACH)) == {1}
    # The third message is in flight. With one end out of the picture, it names its channel.
    vscode.expect(remains).to_have_text([f"login<{whole[2]}>", *whole[3:]])
    assert {"loop Login", "part Granted", "part Denied"} <= set(whole)
    vscode.screenshot("preview-narrow-stepping")


def test_stepping_is_not_offered_where_it_would_be_refused(start_vscode):
    vscode = start_vscode(defaults=True)
    preview = show_diagram(vscode, "p.gt", "A -> B : a | C -> D : c\n")
    stepping = preview.locator("#stepping")
    vscode.expect(stepping).to_be_visible()

    vscode.replace_all("A -> B : a | A -> D : c\n")
    vscode.expect(preview.locator("#diagram")).to_contain_text("This protocol has errors")
    vscode.expect(stepping).to_be_hidden()

    vscode.replace_all("A -> B : a . B -> A : b\n")
    vscode.expect(stepping).to_be_visible()
    vscode.replace_all("A -> B : a . B -> \n")
    vscode.expect(preview.locator("#problem")).to_contain_text("Stale")
    vscode.expect(stepping).to_be_hidden()


def test_a_race_is_shown_in_a_frame_and_the_user_picks_who_wins(start_vscode):
    vscode = start_vscode(defaults=True)
    preview = show_diagram(vscode, "race.lt", RACE)
    vscode.expect(preview.locator("#diagram")).to_contain_text("race between C1 and C2")
    preview.locator("#stepping").click()
    for label in ("C1: send q1!get", "C2: send q2!get"):
        preview.get_by_label(label).click()
        vscode.expect(preview.get_by_label(label)).to_have_count(0)
    vscode.expect(preview.locator("#outcome")).to_contain_text("Pick the one that wins")
    vscode.expect(preview.locator(".racing")).to_contain_text(["q1?get", "q2?get"])
    vscode.screenshot("preview-race")

    preview.get_by_label("S: receive q2?get").click()
    vscode.expect(preview.locator(".move")).to_contain_text(["r2!ok"])
    for count in range(4, 9):
        preview.locator(".move").first.click()
        vscode.expect(preview.locator("#count")).to_have_text(f"Step {count} of {count}")
    vscode.expect(preview.locator("#outcome")).to_have_text("Everyone has finished or is resting.")


def test_with_no_choreography_the_lens_leads_to_sample_runs(vscode):
    vscode.open("pings.lt")
    vscode.editor.locator(".codelens-decoration a", has_text="Safe").click()
    vscode.expect(vscode.webview().locator("#diagram")).to_contain_text("run 2: Client")
    vscode.notification("has no choreography")


def test_the_user_picks_a_failure(vscode):
    text = "q : lossy\nS : crashes\nC[ q!get . (r?ok + r?crash) ]\nS[ q?get . r!ok + end ]\n"
    preview = show_diagram(vscode, "lossy.lt", text)
    vscode.expect(preview.locator("#diagram")).to_contain_text("get (lost)")
    preview.locator("#stepping").click()
    vscode.expect(preview.locator(".move.planned")).to_contain_text("q!get is lost")
    vscode.screenshot("preview-failures")
    for label in ("C: send q!get", "S: crash", "C: receive r?crash"):
        preview.get_by_label(label, exact=True).click()
        vscode.expect(preview.get_by_label(label, exact=True)).to_have_count(0)
    vscode.expect(preview.locator("#outcome")).to_have_text("Everyone who is left has finished.")
    vscode.expect(preview.locator("#run")).to_contain_text("get (dropped)")


def test_the_scene_of_the_readme(start_vscode):
    """Its screenshot, build/screenshots/editor.png, is the one to copy to docs/images."""
    vscode = start_vscode(defaults=True)
    vscode.page.set_viewport_size({"width": 1720, "height": 700})
    path = vscode.folder / "two-buyers.lt"
    vscode.open(path.name, f"{path.read_text()}\n{chorister('synth', path).out}")
    vscode.command("View: Close Other Editors in Group")
    vscode.command("View: Toggle Primary Side Bar Visibility")
    vscode.command("View: Toggle Secondary Side Bar Visibility")
    vscode.command("Chorister: Show Diagram")
    preview = vscode.webview()
    vscode.expect(preview.locator("#diagram svg")).to_be_visible()

    panel = vscode.page.locator("iframe.webview.ready").bounding_box()
    vscode.page.mouse.move(panel["x"] - 1, 50)
    vscode.page.mouse.down()
    vscode.page.mouse.move(1190, 50, steps=4)
    vscode.page.mouse.up()
    vscode.page.mouse.move(500, 600)
    vscode.expect(preview.locator("#actual")).to_have_text("100%")
    vscode.expect(vscode.status).to_contain_text("Safe, follows TwoBuyers")
    vscode.expect(vscode.line("t1!order")).to_contain_text(re.compile(r"to\ss1"))
    vscode.expect(vscode.editor.locator(".codelens-decoration")).to_have_count(2)
    vscode.page.wait_for_timeout(1000)  # For the sash and the scroll bars to fade.
    vscode.screenshot("editor")


def test_a_name_in_the_stepper_stands_beside_the_first_of_its_moves(vscode):
    vscode.open("many.lt", "A[ a!a_long_message[i in 1..9] ]\nB[ a?* . a?more ]")
    vscode.expect(vscode.squiggles.first).to_be_attached()
    vscode.go_to("a?more", 1)
    vscode.code_action("Step through this trace", vscode.page.locator("iframe.webview"))
    row = vscode.webview().locator("tr").first
    vscode.expect(row.locator(".move")).to_have_count(9)
    first, last = (row.locator(".move").nth(n).bounding_box() for n in (0, 8))
    name = row.locator("th").evaluate(
        "cell => { const text = new Range(); text.selectNodeContents(cell);"
        " return text.getBoundingClientRect().top - cell.getBoundingClientRect().top }"
    )
    assert name < first["height"] < last["y"] - first["y"]
