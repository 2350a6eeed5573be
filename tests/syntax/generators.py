"""Seeded random files: any tokens that the grammar allows, any gaps between them, any edits."""

NAMES = [
    "A",
    "b1",
    "x'",
    "_",
    "Xμ",
    "é",
    "e\u0301",
    "ग्राहक",
    "客户",
    "𝒳",
    "record",
    "ending",
    "End",
]
NAMES += [
    "select",
    "shared",
    "service",
    "pipelined",
    "if",
    "else",
    "for",
    "const",
    "assert",
    "holds",
]
NAMES += ["a_rather_long_name_for_a_participant"]
SORTS = [*NAMES, "end", "local", "250", "0", "μs", "'", "ping()", "found(int, str)", "f( a,\nb )"]
SORTS += ["f(/* c */ a)", "f(a // c\n)", "f(id: int,b)", "f(a /* c */ :\nshared)"]
SPACES = ["", "", " ", " ", "\n", "\n\n", "\t", "\u00a0", "\f", "\u2028", "\n   "]
COMMENTS = ["/* {} */", "/*{}*/", "// {} 😀\n", "\n// {}\n", "/* {}\n  * more */", "\n\n/* {} */\n"]
SNIPPETS = [
    *"()[]<>|;.,:=+!?*/\"'-{}#_0μ⊕→⟨⟩–’😀\f\n\r\t \u0301\0\u2028",
    *["/*", "*/", "//", "\r\n", "->", "=>", "(+)", "rec X . ", "rec", "end", " local ", "global"],
    *[
        "\nprotocol P = ",
        "\nimport ",
        "\nB[ ",
        "\nq : [",
        "a!x",
        "a?",
        "f(",
        "A -> B : c",
        "X",
        "2",
    ],
    *["\nX = ", "\nLocal X = ", "\nlocal", "\nB "],
    *["select (", "select", "\nA, B : service", "\nA :", " : shared", ", B", "pipelined", "-> *"],
]


def random_tokens(rng, language, size=4):
    """The tokens of a file that has no syntax error."""
    tokens = []
    if language == "gt" and rng.random() < 0.4:
        for _ in range(rng.choice([0, 0, 1, 3])):
            tokens += _item(rng, rng.choice(["queue", "service", "pipelined"]), size)
        bare = _global(rng, size)
        tokens += bare + ["\n"] * (len(bare) == 1)  # Or else a declaration would lack a comma.
    after_member = False
    for _ in range(rng.randrange(5)):
        kinds = ["protocol", "global", "import", "queue", rng.choice(["service", "pipelined"])]
        kind = rng.choice(kinds + ["process", "process", "shared", "local"] * (language == "lt"))
        is_member = language == "lt" and kind in ("process", "queue")
        tokens += ["|"] * (after_member and is_member and rng.random() < 0.3)
        tokens += _item(rng, kind, size)
        after_member = is_member
    return tokens


def _item(rng, kind, size):
    name = rng.choice(NAMES)
    if kind == "process":
        return [name, "[", *_local(rng, size), "]"]
    if kind == "queue":
        sorts = [[rng.choice(SORTS)] for _ in range(rng.choice([0, 1, 2, 20]))]
        return [name, ":", "[", *_joined(sorts, lambda: ","), "]"]
    if kind in ("shared", "service", "pipelined"):
        names = [[rng.choice(NAMES)] for _ in range(rng.choice([1, 1, 2, 3, 20]))]
        return [*_joined(names, lambda: ","), ":", kind]
    if kind == "import":
        return ["import", rng.choice(['"a.gt"', '"/* é */ // {}.gt"'])]
    return [kind, name, "=", *(_local if kind == "local" else _global)(rng, size)]


def _joined(operands, operator):
    return [token for operand in operands for token in [operator(), *operand]][1:]


def _local(rng, size):
    return _term(rng, size, _action, ["+", "(+)", "⊕", ";"])


def _global(rng, size):
    return _term(rng, size, _message, ["+", ";", "|"])


def _term(rng, size, step, operators):
    count = rng.choice([1, 1, 2, 3]) if size else 1
    tokens = []
    for index in range(count):
        operator = rng.choice(operators) if index < count - 1 else ""
        tokens += _unit(rng, size, step, operators, operator in ("", "|"))
        tokens += [operator] * bool(operator)
    return tokens


def _unit(rng, size, step, operators, may_be_open):
    def binder():
        return [rng.choice(["rec", "mu", "μ", "µ"]), rng.choice(NAMES)]

    def group():
        return ["(", *_term(rng, max(size - rng.choice([1, 2]), 0), step, operators), ")"]

    pieces = [
        binder() if may_be_open and rng.random() < 0.15 else step(rng)
        for _ in range(rng.choice([0, 1, 1, 2, 5]))
    ]
    endings = [lambda: [step(rng)], lambda: [[rng.choice([*NAMES, "end", "0"])]]]
    endings += [lambda: [group()], lambda: [binder(), group()]] * bool(size)
    endings += [lambda: [["select", *group()]]] * (size and step is _action)
    return _joined(pieces + rng.choice(endings)(), lambda: ".")


def _action(rng):
    channel, direction = rng.choice(NAMES), rng.choice("!?")
    if rng.random() < 0.3:
        return [channel, direction]
    return [channel, direction + rng.choice(["", "", " ", "/* s */"]) + rng.choice(SORTS)]


def _message(rng):
    sender, receiver = rng.sample([rng.choice([*NAMES, "*", "*"]), rng.choice(NAMES)], 2)
    route = [sender, rng.choice(["->", "→"]), receiver, ":"]
    opener, closer = rng.choice(["<>", "⟨⟩"])
    sort = rng.choice([[], [opener, closer], *[[opener, rng.choice(SORTS), closer]] * 3])
    return [*route, rng.choice(NAMES), *sort]


def _is_word(character):
    return character.isalnum() or character in "_'\u0301"


def random_text(rng, language, comments=0.1, size=3):
    """A file with no syntax error. `comments` is the chance of one in each gap."""
    text = ""
    for number, token in enumerate([*random_tokens(rng, language, size), ""]):
        gap = rng.choice(SPACES)
        for _ in range(2):
            if rng.random() < comments:
                gap += " " + rng.choice(COMMENTS).format(number) + rng.choice(SPACES)
        if text[-1:] in ("!", "?") and _is_word(token[:1]):
            gap += "\n"
        elif not gap and _is_word(text[-1:] or " ") and _is_word(token[:1]):
            gap = " "
        text += gap + token
    return text.replace("\n", rng.choice(["\n", "\n", "\r\n", "\r"]))


def random_edit(rng, text):
    start = rng.randrange(len(text) + 1)
    end = min(len(text), start + rng.choice([0, 0, 0, 1, 1, 2, 5, 30]))
    copied = text[rng.randrange(len(text) + 1) :][: rng.randrange(20)]
    return text[:start] + rng.choice(["", copied, *rng.choices(SNIPPETS, k=4)]) + text[end:]


def random_junk(rng):
    return "".join(rng.choice(SNIPPETS) + rng.choice(["", " "]) for _ in range(rng.randrange(25)))
