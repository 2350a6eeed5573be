"""Syntax errors name their cause, offer a fix that works, and hide nothing in other items."""

import pytest

from chorister.syntax.parser import parse
from chorister.syntax.printer import print_items
from tests.syntax.helpers import apply_fix, clean, shape

# The text, with the marked range in «»; part of the message; the text after the first fix.
LOCAL = [
    ("Pay : «servce»", "but found", None),
    ("local P = a!x\nPay, Ship : «Pipelined»", "but found", None),
    ("local P = a!x\n«shared a, b»", "goes after the names", "local P = a!x\na, b : shared"),
    ("Pay «Ship» : service", "`,` is missing between `Pay` and `Ship`", "Pay, Ship : service"),
    ("A[ a! ] a, b «c» d : shared", "`,` is missing", "A[ a! ] a, b, c, d : shared"),
    ("local P = Q\nA «B» : pipelined", "`,` is missing", "local P = Q\nA, B : pipelined"),
    ("«Pay, Ship»", "no `:` after them", None),
    ("Pay «:»", "expected `[`, `shared`, `service`, `pipelined`", None),
    ("A : service, «pipelined»", "just one word", None),
    ("local P = a! A «:» service", "but found", None),
    ("A[ rec X . («select» a?x . X + b!) ]", "parentheses", None),
    ("A[ «select» {a?x + b!y} ]", "go in parentheses", None),
    ("A[ «Select» (a?x + b!y) ]", "not a keyword", "A[ select (a?x + b!y) ]"),
    ("A[ a! «select» (a?x + b!y) ]", "read as a sort", "A[ a! . select (a?x + b!y) ]"),
    ("A[ a!x «select» (b?) ]", "`.` is missing", "A[ a!x . select (b?) ]"),
    ("A[ (a?x + a?y) «.» b! ]", "can follow only an action", "A[ (a?x + a?y) ; b! ]"),
    ("A[ a?x + «timeout» . b!y ]", "no clocks", None),
    ("A[ a?x + «after» 5 . b!y ]", "no clocks", None),
    ("A[ «loop» { a!x } ]", "does not start a loop", None),
    ("A[ rec loop . (a!x . «loop» ]", "a `)` is missing", "A[ rec loop . (a!x . loop) ]"),
    ("A[ «while» (a!x) ]", "does not start a loop", None),
    ("A[ «shop.orders.new»!x ]", "cannot have a `.`", "A[ shop_orders_new!x ]"),
    ("A[ Greet«.»a!x ]", "can follow only an action", "A[ Greet;a!x ]"),
    ("A[ a!f«(»id: ) ]", "not a list of words", None),
    ("A[ a!x . «.» b?y ]", "expected an action, a name", "A[ a!x . b?y ]"),
    ("A[ a!x . «]»", "but found", "A[ a!x ]"),
    ("A[ a!x; «]»", "but found", "A[ a!x ]"),
    ("A[ «]»", "but found", None),
    ("A[ «&{» a?x, b?y } ]", "list in braces", None),
    ("A[ a?«{»yes: end, no: end} ]", "list in braces", None),
    ("A[ a?x «&» a?y ]", "but found", None),
    ("A[ !x . «?»y ]", "no channel", None),
    ('A[ a!«"not found"» ]', "but found", None),
    ("A[ a!List«<»int> ]", "but found", None),
    ("A[ rec X . a! . «continue» X ]", "not a keyword", "A[ rec X . a! . X ]"),
    ("A[ a? ] | «a : ∅»", "but found", None),
    ("A[ a! ] | «a?x»", "belongs to no participant", None),
    ("A[ a! ]«,» B[ a? ]", "between items", "A[ a! ] B[ a? ]"),
    ("A[ a!x «b»?y ]", "a `.` is missing", "A[ a!x . b?y ]"),
    ("A[ rec X «(»a! . X) ]", "a `.` is missing", "A[ rec X . (a! . X) ]"),
    ("A[ a! «b»?y ]", "read as a sort", "A[ a! . b?y ]"),
    ("A[ a! «rec» X . X ]", "read as a sort", "A[ a! . rec X . X ]"),
    ("local X = a! B «[» X ]", "but found", None),
    ("A[ a!\n«x»]", "missing before `x`", "A[ a!\n. x]"),
    ("A[ a!«x»\nB[ a? ]", "a `]` is missing", "A[ a!x ]\nB[ a? ]"),
    ("A[ (a!«x» | B[ a? ]", "a `)` is missing", "A[ (a!x) ] | B[ a? ]"),
    ("A[ (b? + c«?» ]", "a `)` is missing", "A[ (b? + c?) ]"),
    ("A[ a!x «)» ]", "closes nothing", "A[ a!x ]"),
    ("A[ a!x «)»", "expected `]` to close `[`", "A[ a!x ]"),
    ("A[ a!x ]«;»", "after them", "A[ a!x ]"),
    ("A[ a!x ] «. b!y ]»", "already ended", None),
    ("A[ a! ] «|» local X = end", "only between processes", "A[ a! ] local X = end"),
    ("A[ a! ] «|»| B[ a? ]", "processes and queues", "A[ a! ] | B[ a? ]"),
    ("«B» a?x ]", "a `[` is missing", "B[ a?x ]"),
    ("A«{» a!x }", "square brackets", "A[ a!x ]"),
    ("A«:» a!x", "square brackets", "A[ a!x ]"),
    ("«A» = a!x", "no keyword", "local A = a!x"),
    ("A[ X ]\n«Local» X = a!x", "not a keyword", "A[ X ]\nlocal X = a!x"),
    ("«A -> B : a»", "this is a global type", "protocol Main = A -> B : a"),
    ("«a!x . b?y»", "belongs to no participant", None),
    ("A[ A «->» B : a ]", "cannot hold an interaction", None),
    ("local X = A «->» B : a", "cannot hold an interaction", "global X = A -> B : a"),
    ("global X = a«!»x", "cannot hold an action", "local X = a!x"),
    ("A[ a!get «(»key) ]", "no space between", "A[ a!get(key) ]"),
    ("A[ a!get«(»key ]", "not a list of words", None),
    ("A[ a!«<x>» ]", "no brackets", "A[ a!x ]"),
    ("A[ a!x«,» b!y ]", "does not join", "A[ a!x. b!y ]"),
    ("A[ a!x«,» y ]", "just one sort", None),
    ("A[ a!x «|» b!y ]", "one thing at a time", None),
    ("A[ a!x «(» + ) a!y ]", "but found", None),
    ("A[ a! . «{»b? + c?} ]", "but found", None),
    ("A[ a «.» b!x ]", "can follow only an action", "A[ a ; b!x ]"),
    ("A[ «end»!x ]", "reserved word", None),
    ("A[ «rec»!x ]", "reserved word", None),
    ("A[ a! . «local»!x ]", "reserved word", None),
    ("«protocol»[ a! ]", "reserved word", None),
    ("local «end» = a!", "reserved word", None),
    ("A[ μs«!»x ]", "expected `.`", None),
    ("«2pc»[ a! ]", "starts with a digit", None),
    ("«my-end»[ a! ]", "hyphen", "my_end[ a! ]"),
    ("A[ a!«not-found» ]", "hyphen", "A[ a!not_found ]"),
    ("A[ a«’»!x . a’!y ]", "but found", None),
    ("A[ a!«“»x” ]", "but found", None),
    ("A[ a!x «–» b!y ]", "but found", None),
    ("A[ a«！»x ]", "fullwidth exclamation mark", "A[ a!x ]"),
    ("A[ Rec «X» . a! . X ]", "but found", None),
    ("«#» hello\nA[ a! ]", "does not start a comment", "// hello\nA[ a! ]"),
    ("«hello world»\nA[ a! ]", "expected a process", None),
    ("A[ a! ] «/* oops»\nB[ a? ]", "never closed", "A[ a! ] /* oops */\nB[ a? ]"),
    ("/* a /* b */ «*/»", "closes no comment", None),
    ("a : [x «y»]", "expected `,` or `]`", "a : [x, y]"),
    ("a : [x,«]»", "expected a sort", "a : [x]"),
    ("import «“x.gt”»", "plain double quotes", 'import "x.gt"'),
    ("import «x.gt»", "double quotes", 'import "x.gt"'),
    ('import «"x.gt»', "plain double quotes", 'import "x.gt"'),
    ('«include» "x.gt"', "does not import", 'import "x.gt"'),
]
GLOBAL = [
    ("* -> «*» : a", "but found", None),
    ("Pay : «servce»\nA -> B : a", "but found", None),
    ("Pay «Ship» : service\nA -> B : a", "`,` is missing", "Pay, Ship : service\nA -> B : a"),
    ("A -> B : a\nPay «Ship» : service", "`,` is missing", "A -> B : a\nPay, Ship : service"),
    ("«service Pay»\nA -> B : a", "goes after the names", "Pay : service\nA -> B : a"),
    ("a : [«x»\nA -> B : a", "never closed", "a : [x]\nA -> B : a"),
    ("A«,» B -> C : c", "just one sender", None),
    ("A -> B«,» C : service", "just one receiver", None),
    (
        "global G = end\nA : service\n«A -> B : b»",
        "needs a name",
        "global G = end\nA : service\nprotocol Main = A -> B : b",
    ),
    ("A «=>» B : a", "not an arrow", "A -> B : a"),
    ("A «-->» B : a", "not an arrow", "A -> B : a"),
    ("A «–>» B : a . B –> A : b", "not an arrow", "A -> B : a . B -> A : b"),
    ("A«—>»B : a", "not an arrow", "A->B : a"),
    ("A «<»- B : a", "expected `->`", None),
    ("A -> B «a»", "expected `:` and the name of a channel", "A -> B : a"),
    ("A «->»", "expected the name of the receiver", None),
    ("A -> B«,» C : a", "just one receiver", None),
    ("A -> B : «a(x)»", "angle brackets", "A -> B : <a(x)>"),
    ("A -> B : a«{»x}", "expected a sort in `<…>`", None),
    ("A -> B : «put(id: int, v: str)»", "is a sort", "A -> B : <put(id: int, v: str)>"),
    ("A -> B : «add(int, int)» . X", "is a sort", "A -> B : <add(int, int)> . X"),
    ("A -> B : «200»", "is a sort", "A -> B : <200>"),
    ("A -> B : «404(str)»", "is a sort", "A -> B : <404(str)>"),
    ("A -> B : «1»<x>", "cannot be a name", None),
    ("A «<»-> B : a", "expected `->`", None),
    ("protocol P = «loop» { A -> B : a }", "does not start a loop", None),
    ("A -> B : a<«x» . X", "a `>` is missing", "A -> B : a<x> . X"),
    ("A -> B : a\n«B» -> A : b", "a `.` is missing", "A -> B : a\n. B -> A : b"),
    ("X «(+)» Y", "has no `(+)`", "X + Y"),
    ("(X) «.» Y", "can follow only an interaction", "(X) ; Y"),
    ("A -> B : a«;»", "`(` after `;`", "A -> B : a"),
    ("A -> B : a «+»", "expected an interaction", "A -> B : a "),
    ("A -> B : a<not «found»>", "but found", None),
    ("A ->«>» B : a", "but found", None),
    ("X |«|» Y", "but found", "X | Y"),
    ("A -> B : «{» yes . end, no . end }", "list in braces", None),
    ("A -> B «{» yes(int) . end, no(int) . end }", "list in braces", None),
    ("A -> B : a<list«<»int>>", "but found", None),
    ("Web «Server» -> B : a", "but found", None),
    ("A -> Web «Server» : a", "but found", None),
    ('A -> «"B"» : a', "but found", None),
    ("protocol P «{» A -> B : a }", "no braces", None),
    ("protocol P«(»role A, role B) = A -> B : a", "no parameters", None),
    ("protocol P = «choice at» A { X } or { Y }", "Scribble", None),
    ("protocol P = hello «from A to B»;", "Scribble", None),
    ("rec X . (A -> B : a . «continue» X)", "not a keyword", "rec X . (A -> B : a . X)"),
    ("A -> «protocol» : a", "reserved word", None),
    ("A -> B : «global»\n. X", "reserved word", None),
    ("«end» -> B : a", "reserved word", None),
    ("«A[» a!x ]", "a process belongs in a .lt file", None),
    ("«local X» = A -> B : a", "belongs in a .lt file", "global X = A -> B : a"),
    ("«a!x . b?y»", "this is a local type", None),
    ('import "x.gt"\n«A -> B : a»', "needs a name", 'import "x.gt"\nprotocol Main = A -> B : a'),
    ("protocol P «X»", "expected `=`", "protocol P = X"),
    ("«Protocol» P = X", "not a keyword", "protocol P = X"),
    ("«global protocol» P(role A) { }", "Scribble", None),
]


@pytest.mark.parametrize(
    ("language", "marked", "message", "fixed"),
    [("lt", *case) for case in LOCAL] + [("gt", *case) for case in GLOBAL],
)
def test_near_miss(language, marked, message, fixed):
    text = marked.replace("«", "").replace("»", "")
    (error,) = parse(text, language, "file").diagnostics
    assert error.code == "syntax"
    assert message in error.message
    assert error.span == ("file", marked.index("«"), marked.index("»") - 1)
    assert (apply_fix(text, error.fixes[0]) if error.fixes else None) == fixed
    if fixed:
        clean(fixed, language)


GOOD = ["A[ a!x ]", "local L = a?x . L", "q : [x]", "global G = A -> B : a<x>", 'import "a.gt"']
GOOD += ["a, b : shared"]
BROKEN = [
    "B[ a?x",
    "B[ (a?x ]",
    "B[ a?x . ",
    "B[ a!f(x, ",
    "r : [x,",
    "r : [",
    "local M =",
    "local",
]
BROKEN += ["global H = A -> B : a<", "global H = A ->", "global H = A -> B :", 'import "b.gt']
BROKEN += ["/* never closed", "some stray words", "😀", "]", "M = a!x"]
BROKEN += ["Pay :", "Pay, Ship : servce", "B[ select (a?x + "]


@pytest.mark.parametrize("broken", BROKEN)
def test_one_broken_item_hides_nothing_in_the_others(broken):
    for good in GOOD:
        parsed = parse(f"{good}\n{broken}\n{good}", "lt")
        (error,) = parsed.diagnostics
        assert len(good) < error.span.start <= len(good) + len(broken)
        sound = [shape(item) for _, item in parsed.items if not item.broken]
        assert sound == [shape(clean(good, "lt").items[0].item)] * 2


@pytest.mark.parametrize(
    ("text", "salvaged"),
    [
        ("A[ a!x . ", "A[ a!x . … ]"),
        ("A[ rec X . (a!x . . b?y + ]", "A[ rec X . (a!x . b?y + …) ]"),
        ("A[ a!x b?y c!z", "A[ a!x . b?y . c!z ]"),
        ("A a!x ]", "A[ a!x ]"),
        ("Locl L = a!x", "local L = a!x"),
        ("protocol P = A => B : a<x . B -> A b", "protocol P = A -> B : a<x> . B -> A : b"),
    ],
)
def test_a_broken_item_keeps_its_name_and_most_of_its_tree(text, salvaged):
    ((_, item),) = parse(text, "lt").items
    assert item.broken
    assert print_items([item]) == salvaged + "\n"


def test_a_name_that_is_not_yet_typed_is_empty():
    (message,) = parse("A -> ", "gt").items[0].item.body.steps
    assert (message.sender[:3], message.receiver[:3]) == (("A", 0, 1), ("", 4, 4))
