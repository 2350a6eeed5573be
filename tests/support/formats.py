"""Files in each foreign notation, and helpers for the converters' tests."""

from chorister.formats.convert import convert_file

SCRIBBLE = """\
// A café takes orders until the guest leaves.
module town.Cafe;

type <java> "java.lang.Integer" from "rt.jar" as Cents;
sig <java> "town.Bill" from "Bill.java" as Bill;

global protocol Visit(role Guest, role Café, role Bank) {
  rec Order {
    choice at Guest {
      order(Cents) from Guest to Café;
      do Answer<200()>(Café, Guest);
      continue Order;
    } or {
      leave() from Guest to Café;
    }
  }
  (* The bank hears of it (* at last *). *)
  Bill from Café to Guest, Bank;
}

aux global protocol Answer<sig M>(role From, role To) {
  M from From to To;
}
"""

KMC_TYPES = """\
-- A café takes orders until the guest leaves.
GUEST: rec x . {CAFE!order<cents>; CAFE?thé; x, CAFE!leave; end}
/* The café tells the bank. */
CAFE: rec x . {GUEST?order<cents>; GUEST!thé; x, GUEST?leave; BANK!bill; end}
BANK: CAFE?bill; end
"""

KMC_MACHINES = """\
-- The guest of a café
.outputs
.state graph
hungry 1 ! order<cents> waiting
waiting 1 ? thé hungry
hungry 1 ! leave gone
.marking hungry
.end

.outputs
.state graph
open 0 ? order<cents> busy
busy 0 ! thé open
open 0 ? leave shut
.marking open -- at first
.end
"""


def flat(text):
    """The text on one line, without its comments or the spaces that only lay it out."""
    lines = (line for line in text.splitlines() if not line.startswith(("//", "--")))
    return " ".join(" ".join(lines).split()).replace("( ", "(").replace(" ,", ",")


def scribble(body, roles="A B"):
    declared = ", ".join(f"role {role}" for role in roles.split())
    return f"global protocol P({declared}) {{\n{body}\n}}\n"


def convert_text(text, path, to, protocol=None):
    """Convert a file that is open in an editor."""
    return convert_file(path, to, protocol, {path: text}.get)


def marked(text, to="gt", path="input.txt", protocol=None):
    """The code and the marked source of each error that refuses a conversion."""
    done = convert_text(text, path, to, protocol)
    assert done.text is None
    errors = [each for each in done.diagnostics if each.severity == "error"]
    return [(e.code, done.texts[e.span.path][e.span.start : e.span.end]) for e in errors]
