"""References and highlights, and so the scope of each kind of name."""

import pytest

from tests.navigation.fixture import cases

SCOPES = {
    "a channel, apart from its namesakes": "a[ «‸a»!a . a ] B[ «a»?a ] local a = end  «a» : [a]",
    "a sort": "x[ x!«‸x» . b!«x» ] B[ x?«x» . b?x() ] b : [«x», _]",
    "a participant": "«‸A»[ A!A ] B[ A?A ] protocol P = «A» -> B : A<A>",
    "just after the name": "A[ «ab‸»!x ] B[ «ab»?x ]",
    "a sort, spaces aside": "A[ a!«‸f(x,y)» ] B[ a?«f( x , y )» + a?f(x) + a?f ]",
    "either spelling of an accent": "A[ «‸caf\u00e9»!x ] B[ «cafe\u0301»?x ] C[ cafe!x ]",
    "a variable that is shadowed": "A[ rec «‸X» . (a!x . «X» (+) a!y . rec X . b!z . X) ]",
    "the variable that shadows": "A[ rec X . (a!x . X (+) a!y . μ«X» . b!z . «‸X») ]",
    "a part that a variable hides": "A[ a!x . «‸L» (+) a!y . rec L . a!z . L ] local «L» = end",
    "local and global parts": "A[ «‸N» ] local «N» = end global N = end protocol P = N",
    "an undefined name": "A[ a!x . «‸N» (+) a!y . «N» ]",
    "nothing in comments": "A[ «‸a»!x /* a!x */ ] // a\nB[ «a»?x ]",
    "a half-typed file": "A[ «‸a»!x . b! . ( \nB[ «a»?x . ",
    "each protocol on its own": """
        protocol One = «‸A» -> B : a . Rest
        global Rest = B -> «A» : b
        protocol Two = A -> B : a
        global Unused = A -> B : a
        """,
    "protocols that share a part with the name": """
        protocol One = «‸A» -> B : a . Rest
        protocol Two = «A» -> B : c . Rest
        global Rest = B -> «A» : b
        """,
    "protocols that share a part without the name": """
        protocol One = A -> B : «‸a» . Rest
        protocol Two = A -> B : a . Rest
        global Rest = B -> A : b
        """,
    "a part that the only protocol does not use yet": "«‸A» -> B : a\nglobal N = B -> «A» : b",
    "from a protocol to its endpoints": """
        --- shop.gt
        C -> S : «‸q»<x>
        --- client.lt
        import "shop.gt" C[ «q»!x ]
        --- deep/er/server.LT
        import "../../shop.gt" import "part.lt" S[ N ]
        --- deep/er/part.lt
        local N = «q»?x
        --- other.lt
        // import "shop.gt"
        C[ q!x ]
        --- node_modules/copy.lt
        import "../shop.gt" C[ q!x ]
        """,
    "from an endpoint to its siblings": """
        --- a.lt
        A[ q!«‸x» ]
        --- b.lt
        B[ q?«x» ]
        --- system.lt
        import "a.lt" import "b.lt"
        """,
    "systems that share a library without the name": """
        --- one.lt
        import "library.lt" A[ «‸q»!x . N ]
        --- two.lt
        import "library.lt" A[ q!x . N ]
        --- library.lt
        local N = end
        """,
    "a file's own part comes first": """
        --- library.lt
        local «‸Loop» = a!x . «Loop»
        --- user.lt
        import "library.lt" A[ «Loop» ]
        --- own.lt
        import "library.lt" A[ Loop ] local Loop = end
        """,
}


@pytest.mark.parametrize("fixture", **cases(SCOPES))
def test_references(project, fixture):
    files = project(fixture)
    files.assert_marks(files.ask("references", context={"includeDeclaration": True}))


def test_the_definition_can_be_left_out(project):
    files = project("A[ «‸N» ] local N = a!x . «N»")
    files.assert_marks(files.ask("references", context={"includeDeclaration": False}))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
def test_positions_in_each_encoding(project):
    files = project("/* 😀 */ A[ «𝒜é»!x . «‸𝒜é»!y ]\r\n/*\f*/ B[ «𝒜é»?x ]\r«𝒜é» : []")
    files.assert_marks(files.ask("references", context={"includeDeclaration": True}))


def test_highlights_stay_in_the_file_and_tell_sends_from_receives(project):
    files = project('--- a.lt\nimport "b.lt" A[ «‸a»!x ] B[ «a»?x ]\n--- b.lt\nC[ a!y ]')
    found = files.ask("documentHighlight")
    files.assert_marks([{"uri": files.file.uri, **each} for each in found])
    assert [each["kind"] for each in found] == [3, 2]


def test_countless_highlights_are_cut_to_those_near_the_cursor(project):
    files = project("A[ " + "a!x .\n" * 2500 + "‸a!x ]")
    lines = [each["range"]["start"]["line"] for each in files.ask("documentHighlight")]
    assert lines == list(range(501, 2501))


@pytest.mark.parametrize("fixture", ["A[ a!x ‸ ] // a", "A[ e‸nd ]", "‸* -> B : a", "‸"])
def test_nothing_is_found_off_a_name(project, fixture):
    files = project(fixture)
    assert files.ask("references", context={"includeDeclaration": True}) is None
    assert files.ask("documentHighlight") is None
    assert not files.ask("declaration")
