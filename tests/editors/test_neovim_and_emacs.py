"""Real Neovim and real Emacs, each with the configuration that the manual shows."""

import json
import os
import re
import sysconfig
from pathlib import Path

import pytest

from tests.support.programs import ROOT, run

pytestmark = pytest.mark.external

HERE = Path(__file__).parent
SYSTEM = "Buyer[ order!book . quote?price ]\nSeller[ order?book . quote!price ]\n"
FILES = {
    "faulty.lt": "Buyer[ order!book ]\nSeller[ order?book . Rest ]\n",
    "shop.gt": "Buyer -> Seller : order<book> . Seller -> Buyer : quote<price>\n",
    "shop.lt": SYSTEM,
}
PACKAGES = ["-f", "package-initialize"]  # as an interactive Emacs does before it reads init.el
EDITORS = {
    "neovim": ("lua", ["nvim", "--headless", "-u", "init.lua", "-S", HERE / "drive_neovim.lua"]),
    "emacs": (
        "elisp",
        ["emacs", "--batch", *PACKAGES, "-l", "init.elisp", "-l", HERE / "drive_emacs.el"],
    ),
}


def configuration(language):
    manual = (ROOT / "docs/editors.md").read_text(encoding="utf-8")
    (block,) = re.findall(rf"^```{language}\n(.*?)^```", manual, re.DOTALL | re.MULTILINE)
    return block


@pytest.mark.parametrize("editor", EDITORS)
def test_diagnostic_hover_and_code_action(editor, write, tmp_path):
    language, command = EDITORS[editor]
    for name, text in {**FILES, f"init.{language}": configuration(language)}.items():
        write(name, text)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])

    run(*command, env={"PATH": path, "HOME": str(tmp_path), "LANG": "C.UTF-8"})

    seen = json.loads(Path("seen.json").read_text(encoding="utf-8"))
    assert (seen["diagnostic"]["line"], seen["diagnostic"]["column"]) == (1, 21)
    assert "undefined-name" in seen["diagnostic"]["text"]
    assert "order?book . quote!price" in seen["hover"]
    saved = Path("shop.lt").read_text(encoding="utf-8")
    assert SYSTEM in saved
    assert re.search(
        r"protocol Shop =\s+Buyer -> Seller : order<book>\s+\. Seller -> Buyer : quote<price>",
        saved,
    )
