"""Go to definition, declaration and implementation."""

import pytest

from tests.navigation.fixture import cases

MEETINGS = {
    "every instance": """
        B[ for (i in 1..3) @W[i]!‸job ] W[1][ «@B?job» ] W[i in 2..3][ «@B?job» ] C[ end ]""",
    "through a parameter": "A[ P(ab) ] B[ «ab?x» ] local P(tx) = tx!‸x",
    "a peer, with no choreography": "A[ @B?y . @B!‸x ] B[ «@A?x» . @A!y . @C?x ] C[ @B!x ]",
    "only the receive that it meets": "A[ a!x . b?y . ‸a!x ] B[ a?x . b!y . «a?x» ]",
    "and back, from the sort": "A[ «a!x» . b?y . a!x ] B[ a?‸x . b!y . a?x ]",
    "a loop meets its unfolding": "A[ rec X . a‸!x . X ] B[ «a?x» . rec X . «a?x» . X ]",
    "each branch apart": """
        A[ a!l . ‸b!x (+) a!r . b!x ]
        B[ a?l . «b?x» . c!l + a?r . b?x . c!r ]
        C[ c?l + c?r ]
        """,
    "a channel that is handed over": "A[ ‸c!x ] B[ «c?x» . g! ] C[ g? . h! . c!x ] D[ h? . c?x ]",
    "through a part": "A[ ‸a!x ] B[ N ] local N = «a?x» local Unused = a?x",
    "a queued message": "a : [‸x] A[ a!x ] B[ «a?x» . a?x ]",
    "back to a queued message": "a : [«x»] A[ a!x ] B[ ‸a?x . a?x ]",
    "a branch that is never taken": "A[ a!x . a!y ] B[ a?x . a?y + ‸a?y ]",
    "no choreography: by channel and sort": "A[ b?y . ‸a!x ] B[ «a?x» . b!y . «a?x» . a?z ]",
    "no such sort: by channel": "A[ ‸a!x ] B[ «a?y» ]",
    "half typed": "A[ ‸a!x . \nB[ «a?x» . (",
    "an imported peer": '--- a.lt\nimport "b.lt" A[ ‸a!x . a!x ]\n--- b.lt\nB[ «a?x» . a?x ]',
    "an endpoint, in the system that imports it": """
        --- a.lt
        A[ a!x . b?y . ‸a!x ]
        --- b.lt
        B[ a?x . b!y . «a?x» ]
        --- all/system.lt
        import "../a.lt" import "../b.lt"
        """,
    "an endpoint, in a faulty system": """
        --- a.lt
        A[ b?y . ‸a!x ]
        --- b.lt
        B[ «a?x» . b!y ]
        --- system.lt
        import "a.lt" import "b.lt"
        """,
    "endpoints of one protocol": """
        --- a.lt
        import "p.gt" A[ ‸a!x ]
        --- b.lt
        import "p.gt" B[ «a?x» ]
        --- p.gt
        A -> B : a<x>
        """,
    "an endpoint alone": "A[ ‸a!x ] protocol P = «A -> B : a<x>» . B -> C : b<x>",
}
DEFINITIONS = {
    "a constant": "const «N» = 2\nA[ a[‸N]!x ]",
    "a range's variable": "A[i in 1..2][ for («i» in 1..i) a[‸i]!x ]",
    "the one that it hides": "A[«i» in 1..2][ for (i in 1..‸i) a[i]!x ]",
    "a parameter": "A[ P(a) ] B[ a?x ] local P(«tx») = ‸tx!x",
    "a peer's family": "B[ @‸W[1]!x ] «W»[1][ @B?x ] «W»[i in 2..3][ end ]",
    "a participant that is passed": "A[ P(‸B) ] «B»[ @A?x ] local P(to) = @to!x",
    "a part in an assertion": "A[ P ] local «P» = a!x assert never (A at ‸P)",
    "a declared participant": "«S»[ a? ] ‸S : service",
    "a shared channel": "‸a : shared A[ a? ] B[ «a»! ]",
    "a channel with a queue in a .gt file": "--- a.gt\n«a» : [x]\n* -> B : ‸a<x>",
    "a part": "A[ ‸N ] local «N» = end",
    "the innermost loop": "A[ rec X . a!x . rec «X» . a!y . ‸X ]",
    "an own part": '--- a.lt\nimport "b.lt" A[ ‸N ] local «N» = end\n--- b.lt\nlocal N = end',
    "an imported part": '--- a.gt\nimport "b.gt" protocol P = ‸N\n--- b.gt\nglobal «N» = end',
    "an undefined part": "A[ ‸N ]",
    "a participant's process": "«A»[ a!x ] protocol P = ‸A -> B : a<x>",
    "a process's specification": "‸A[ a!x ] protocol P = «A» -> B : a<x> . A -> B : a<x>",
    "a process in an importer": '--- p.gt\nA -> ‸B : a\n--- b.lt\nimport "p.gt" «B»[ a? ]',
    "a first mention": "protocol O = A -> B : a protocol P = A -> B : «a» . A -> B : ‸a",
}
DECLARATIONS = {
    "a channel's queue": "A[ ‸a!x ] B[ a?x ] «a» : []",
    "a sort in the specification": "A[ a!‸x ] protocol P = A -> B : a<«x»>",
    "the first send": "B[ ‸a?x . a?x ] A[ «a»!x . a!x ]",
}
IMPLEMENTATIONS = {
    "an interaction of a family": """
        B[ for (i in 1..2) «@W[i]!x» ] W[i in 1..2][ «@B?x» ]
        protocol P = for (i in 1..2) B -> W[i] : <‸x>""",
    "a participant": '--- p.gt\n‸A -> B : a\n--- a.lt\nimport "p.gt" «A»[ a! ] B[ a? ]',
    "a protocol": """
        --- p.gt
        protocol ‸P = A -> B : a
        --- a.lt
        import "p.gt" «A»[ a! ] «B»[ a? ]
        --- other.lt
        A[ a! ]
        """,
    "an interaction": """
        --- p.gt
        A -‸> B : a<x> . A -> B : a<y>
        --- a.lt
        import "p.gt" A[ «a!x» . a!y ] B[ N ] local N = «a?x» . a?y C[ a?x ]
        """,
}


def check(project, method, fixture):
    files = project(fixture)
    files.assert_marks(files.ask(method))


@pytest.mark.parametrize("method", ["definition", "implementation"])
@pytest.mark.parametrize("fixture", **cases(MEETINGS))
def test_an_action_leads_to_its_other_end(project, method, fixture):
    check(project, method, fixture)


@pytest.mark.parametrize("fixture", **cases(DEFINITIONS))
def test_definition(project, fixture):
    check(project, "definition", fixture)


@pytest.mark.parametrize("fixture", **cases(DECLARATIONS))
def test_declaration(project, fixture):
    check(project, "declaration", fixture)


@pytest.mark.parametrize("fixture", **cases(IMPLEMENTATIONS))
def test_implementation(project, fixture):
    check(project, "implementation", fixture)
