"""How good the advice is: plants one slip in a correct example or case, and follows the help.

python -m tests.bench.advice [--slips 600] [--seed 1] [--show KIND]

It prints a Markdown table. A slip that gives no error is not counted. Two files behave alike if
each participant has the same minimal machine, and the same channels are shared. A misspelling
that is carried to the other end of its message changes a name and no behaviour, so it counts as
restored, but not "to the letter". It exits with 1 if a target is missed.
"""

import argparse
import random
import re
import sys
from collections import Counter
from pathlib import Path

from chorister.calculus.model.minimise import minimal
from chorister.ide.fixes import quick_fixes
from chorister.workspace.fixes.recheck import applied
from chorister.workspace.workspace import Options, analyse_text

ROOT = Path(__file__).parents[2]
OPTIONS = Options(budget=5_000)
ACTION = r"\w+[!?](?:\w+(?:\([^()]*\))?)?"
INTERACTION = r"[\w*]+ -> [\w*]+ : \w+(?:<[^>]*>)?"
STEP = rf"(?<![\w@\]])(?:{ACTION}|{INTERACTION})(?![\w\[])"


def misspelt(rng, word):
    at = rng.randrange(len(word) - 1)
    swapped = word[:at] + word[at + 1] + word[at] + word[at + 2 :]
    return rng.choice([swapped, word[: at + 1] + word[at + 2 :], word[: at + 1] + word[at:]])


def matches(pattern, new):
    """Slips that put `new(rng, text, match)` in place of the pattern's first group."""
    return lambda rng, text: [(*m.span(1), new(rng, text, m)) for m in re.finditer(pattern, text)]


def typos(pattern):
    return matches(pattern, lambda rng, _, match: misspelt(rng, match[1]))


def dropped(pattern):
    return matches(pattern, lambda *_: "")


def closer(text, start, stops=")]"):
    """The first of the `stops` from `start` on that is in no inner brackets, or the item's end."""
    depth = 0
    for token in re.finditer(r"\(\+\)|[()\[\]+]|\n(?=\w)|\Z", text[start:]):
        if not token[0].strip() or (not depth and token[0] in stops):
            return start + token.start()
        depth += (token[0] in "([") - (token[0] in ")]")


def dropped_parentheses(_, text):
    starts = [match.end() - 1 for match in re.finditer(r"[.;]\s+\((?!\+)", text)]
    return [(at, (end := closer(text, at + 1)) + 1, text[at + 1 : end]) for at in starts]


def dropped_branches(_, text):
    starts = [match.start() for match in re.finditer(r"\+ \w+\?", text)]
    return [(at, closer(text, at + 1, (")", "]", "+")), "") for at in starts]


SLIPS = {
    "misspelt sort": typos(r"[!?<](\w{2,})"),
    "misspelt channel": typos(r"(\w{2,})[!?<]"),
    "misspelt part or participant": typos(r"(?:[.;\[]|->) ([A-Z]\w{2,})"),
    "another sort": matches(
        r"[!?](\w+)", lambda rng, text, _: rng.choice(re.findall(r"[!?](\w+)", text))
    ),
    "another channel": matches(
        r"(\w+)[!?]", lambda rng, text, _: rng.choice(re.findall(r"(\w+)[!?]", text))
    ),
    "`!` for `?`": matches(r"([!?])", lambda _, __, match: "?" if match[1] == "!" else "!"),
    "step left out": dropped(rf"({STEP}\s+\. )"),
    "steps swapped": matches(
        rf"(({STEP})(\s+\. )({STEP}))", lambda _, __, match: match[4] + match[3] + match[2]
    ),
    "branch left out": dropped_branches,
    "loop not closed": dropped(r"(\s+\. [A-Z]\w*)(?![\w!?(\[]| ->)"),
    "parentheses left out": dropped_parentheses,
    "`select`, `+ end` or declaration left out": dropped(
        r"(?m)(select |\+ end|^[\w, ]+ : (?:shared|service|pipelined)$)"
    ),
    "sign left out": dropped(r"( \.(?=\s)|(?<!\+)\)|\]| :)"),
}


def behaviour(analysis):
    systems = [each.checked.system for each in analysis.protocols]
    systems += [analysis.system.system] if analysis.system else []
    return [({m.name: shape(minimal(m)) for m in s.machines}, s.shared) for s in systems]


def shape(machine):
    order, states = [0], []
    for number in order:
        moves = sorted(machine.states[number])
        order += dict.fromkeys(move.target for move in moves if move.target not in order)
        marks = number in machine.resting, number in machine.selecting and len(moves) > 1
        states.append((marks, [(move.action, order.index(move.target)) for move in moves]))
    return states


def correct_files():
    for path in sorted([*ROOT.glob("examples/**/*.[lg]t"), *ROOT.glob("tests/cases/**/*.[lg]t")]):
        text, language = re.sub(r" *//.*", "", path.read_text("utf-8")).strip(), path.suffix[1:]
        analysis = analyse_text(text, language, options=OPTIONS)
        if not analysis.errors:
            yield text, language, behaviour(analysis)


def follow(text, language, meant, slip):
    """What comes of the advice, as the names of the columns that count it."""
    start, end, new = slip
    faulty = text[:start] + new + text[end:]
    analysis = analyse_text(faulty, language, options=OPTIONS)
    if not analysis.errors:
        return [], ""
    counted, story = {"slips"}, [faulty, f"- {text[start:end]!r} became {new!r} at {start}"]
    is_new_word = new.isalnum() and not re.search(rf"\b{new}\b", text)
    for error in analysis.errors:
        story.append(f"- {error.code}: {error.message}")
        for number, fix in enumerate(quick_fixes(analysis, error, OPTIONS)):
            mended = applied(faulty, fix.edits)
            after = analyse_text(mended, language, options=OPTIONS)
            exact = alike = not after.errors and behaviour(after) == meant
            if is_new_word and not after.errors and not exact:
                renamed = re.sub(rf"\b{new}\b", text[start:end], mended)
                again = analyse_text(renamed, language, options=OPTIONS)
                alike = not again.errors and behaviour(again) == meant
            in_help = error.help.startswith(fix.title[0].lower() + fix.title[1:])
            if error is analysis.errors[0] and not number and in_help:
                counted.add("advised")
                counted.update(["restored"] * alike, ["to the letter"] * exact)
                counted.update(["first passes another"] * (not alike and not after.errors))
            counted.update(["any passes another"] * (not alike and not after.errors))
            story.append(
                f"  {'same' if alike else 'fails' if after.errors else 'OTHER'}: {fix.title}"
            )
    return counted, "\n".join(story)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--slips", type=int, default=600)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--show", metavar="KIND", help="print the failures of the kinds that match")
    arguments = parser.parse_args()
    rng, files = random.Random(arguments.seed), list(correct_files())
    counts, seen = {kind: Counter() for kind in [*SLIPS, "all"]}, set()
    while counts["all"]["slips"] < arguments.slips:
        (text, language, meant), kind = rng.choice(files), rng.choice(list(SLIPS))
        slips = SLIPS[kind](rng, text)
        if slips and (text, slip := rng.choice(slips)) not in seen:
            seen.add((text, slip))
            counted, story = follow(text, language, meant, slip)
            counts[kind].update(counted)
            counts["all"].update(counted)
            failed = counted and ("restored" not in counted or "any passes another" in counted)
            if failed and arguments.show is not None and re.search(arguments.show, kind):
                print(f"=== {kind}\n{story}\n")
    columns = ["advised", "restored", "to the letter", "first passes another", "any passes another"]
    print(f"{len(files)} correct files\n\n| slip | slips | {' | '.join(columns)} |")
    print("|---" + "|--:" * (len(columns) + 1) + "|")
    for kind, count in counts.items():
        shares = (f"{count[column] / max(count['slips'], 1):.1%}" for column in columns)
        print(f"| {kind} | {count['slips']} | {' | '.join(shares)} |")
    total = counts["all"]
    met = total["restored"] >= 0.8 * total["slips"] and total[columns[-1]] < 0.02 * total["slips"]
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
