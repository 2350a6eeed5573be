"""What the diagram tests draw: the examples, the cases, and files made to be awkward."""

from functools import cache
from itertools import pairwise
from xml.etree import ElementTree

from chorister.diagrams import views
from chorister.syntax.phrases import action_text
from chorister.workspace.workspace import Workspace, analyse_text
from tests.bench.families import FAMILIES, SYSTEMS
from tests.support.programs import ROOT

SVG = "{http://www.w3.org/2000/svg}"

# The keywords of Mermaid's sequence and state diagrams, and of DOT, that a name can spell.
KEYWORDS = """participant actor as loop alt else opt par par_over and rect critical option break box
    note Note over left right of activate deactivate autonumber title links link create destroy End
    END sequenceDiagram state direction class classDef style scale default click href accTitle
    accDescr wrap root graph digraph subgraph node edge strict p1 m1 queues x o""".split()  # noqa: SIM905
_LONG = "AVeryLongNameThatGoesOnAndOnWithoutABreak" * 3

AWKWARD = {
    "keywords.gt": " . ".join(
        f"{one} -> {other} : {one}<{other}>" for one, other in pairwise(KEYWORDS)
    ),
    "keyword-frames.gt": """
        protocol title = rec loop . (alt -> else : par<end> . loop + alt -> else : par<rec> . note)
        global note = else -> alt : direction<LR> . alt -> else : rect<end(end, end)>""",
    "markup.gt": """
        _a_ -> __b__ : c'<script(b, _i_)> . __b__ -> _a_ : _d_<__e__> . _a_ -> z'' : br<br>""",
    "long.gt": f"""
        protocol {_LONG} = rec {_LONG}X . (
            {_LONG} -> B : {_LONG}<{_LONG}(first_field, second_field, third_field)> . {_LONG}X
          + {_LONG} -> B : {_LONG}<stop> . B -> {"W" * 30} : {"M" * 30}<{"m" * 60}>)""",
    "scripts.gt": """
        protocol 注文の流れ = rec くり返し . (
            顧客 -> 注文処理サービス : 注文<商品(番号, 数量)>
          . 注文処理サービス -> 창고관리 : 재고<확인>
          . 창고관리 -> Широкомасштабный : щит<ЖЩЮЫФМ> . Широкомасштабный -> Ωμέγα : κανάλι<ΏΨΦ>
          . Ωμέγα -> الخادم : قناة<طلب> . الخادم -> שרת : ערוץ<בקשה>
          . שרת -> 顧客 : é<Œuvre> . くり返し)""",
    "crossing.lt": "A[ a!first . b?second . c?never ]  B[ b!second . a?first . d!lost ]",
    "bunches.lt": """
        A[ a!one . a!two . a!three(long, payload) . b?uno . b?dos . c?never ]
        B[ b!uno . b!dos . a?one . a?two . a?three(long, payload) ]""",
    "gossip.lt": SYSTEMS["gossip"](4),
    "window.lt": SYSTEMS["window"](3),
    "past-frames.gt": """
        A -> * : a<early> . C -> * : c<earlier> . (B -> A : b<l> . A -> C : d + B -> A : b<r>
        . A -> C : d) ; * -> B : a<early> . * -> A : c<earlier>""",
    "named-states.lt": f"""
        jobs : shared  A[ {_LONG} ]  local Busy = out!done . {_LONG} (+) out!more . Busy
        local {_LONG} = select (jobs?job . Busy + tick! . {_LONG} + stop?)""",
    "queued.lt": f"A[ q?{_LONG} . r?x ]  B[ s?y ]  q : [{_LONG}, spare]",
    "stuck-scripts.lt": "顧客[ 注文!商品 . 返事?価格 ]  Склад[ 注文?数量 + 注文?取り消し ]",
    "tangle.lt": """
        A[ X ]
        local X = a!one . Y (+) a!two . Z (+) a!stay . X (+) a!remain . X (+) a!out
        local Y = b?again . Y + b?back . X + b?over . Z
        local Z = c!back . X (+) c!over . Y (+) c!long . c!way . c!round . X""",
    "shared.gt": """
        protocol Pay = C -> S : a<card> . S -> B : b<check> . Finish
                     + C -> S : a<cash> . Finish
        global Finish = S -> C : r<receipt> . (C -> S : a<thanks> + C -> S : a<again> . Pay)""",
    "nested.gt": "".join(f"(A -> B : a<stop{n}> + A -> B : a<on> . " for n in range(12))
    + "B -> C : c"
    + ")" * 12,
    "faulty.gt": "A -> A : self<x> . (A -> B : a + end) ; (A -> B : b | B -> C : c | * -> C : q)",
    "indexed.gt": """
        protocol P = par (i in 1..2) N[i] -> M[i][i] : <vote[i](link)> ; N[1] -> N[2] : <>
        . N[2] -> N[1] : wrap[1]<nowrap(wrap: x)> . N[1] -> N[2] : _a_<_b_>""",
    "workers.lt": FAMILIES["workers"](5)[0],
    "handover.lt": FAMILIES["handover"](3)[0],
    "choices.lt": FAMILIES["choices"](3)[0],
}


def files():
    folders = (ROOT / "examples", ROOT / "tests" / "cases")
    return sorted(path for folder in folders for path in folder.rglob("*.[lg]t"))


@cache
def diagrams():
    """Every picture that the preview offers of them, by a name that says which it is."""
    analyses = {
        str(path.relative_to(ROOT)): Workspace().analyse_file(str(path), path.suffix[1:])
        for path in files()
    } | {name: analyse_text(text, name[-2:], name) for name, text in AWKWARD.items()}
    broken = {name for name, analysis in analyses.items() if views.is_broken(analysis)}
    assert broken.isdisjoint(AWKWARD)
    return {
        f"{name}: {title}": views.draw(analysis, view)
        for name, analysis in analyses.items()
        if name not in broken
        for title, view in views.offered_views(analysis).items()
        if view.role is None
    }


def actions(diagram):
    """The label of each transition in a picture of state machines."""
    states = [state for machine in diagram.machines for state in machine.states]
    return [action_text(*each.action) for state in states for each in state]


def texts(svg):
    """The lines of text in an SVG, in the order of the document."""
    return ["".join(text.itertext()) for text in ElementTree.fromstring(svg).iter(f"{SVG}text")]
