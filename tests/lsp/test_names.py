"""The editor shows the user's names, and follows them as they change."""

RETRY = "A[ rec Retry . (a!more . Retry (+) a!stop) ]\nB[ rec X . (a?stop + a?more . X) ]\n"


def hover(file, cursor):
    return file.request("textDocument/hover", position=file.find(cursor))["contents"]["value"]


def test_a_hover_has_the_name_of_a_loop_even_after_a_rename(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", RETRY)
    assert "B[ rec Retry . (a?more . Retry + a?stop) ]" in hover(file, "‸B[")
    rename = file.request("textDocument/rename", position=file.find("rec ‸Retry"), newName="Again")
    editor.apply(rename)
    assert "B[ rec Again . (a?more . Again + a?stop) ]" in hover(file, "‸B[")
