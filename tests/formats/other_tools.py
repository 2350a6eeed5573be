"""Models of the rules by which the other tools refuse or misread a file.

They read the exported text with parsers of their own, and share nothing with the converters.
"""

import re


def kmc_state_names(text):
    """For each role of kmc's types, the name that kmc gives to each state that can act."""
    roles = {}
    for role, body in re.findall(r"(?ms)^([A-Z]+):(.*?)(?=^[A-Z]+:|\Z)", text):
        names, name, choices = roles.setdefault(role, []), "", []
        words = re.findall(r"[!?]\w+(?:<\w+>)?|[{,}]|\bend\b", body)
        for word in words:
            if word == "{":
                choices.append(name)
            elif word in ",}":
                name = choices[-1] if word == "," else choices.pop()
            elif word == "end":
                names[-1:] = [(name, "ends")]
            else:
                name += re.sub(r"\W", "", word).upper()
                names.append((name, len(names)))
    return roles


def kmc_confuses_states(text):
    """Whether two states get one name, unless both have ended."""
    return any(len(dict(names)) < len(set(names)) for names in kmc_state_names(text).values())


def scribble_protocols(text):
    """Each protocol's statements, as tuples. A `do` must keep the names of its roles."""
    words = iter(
        re.findall(
            r"[^{};]+[{;]|\}(?: or \{)?",
            re.sub(r"(?m)^(//|module|type).*", "", text).replace("\n", " "),
        )
    )

    def blocks():
        found = [[]]
        for word in map(str.strip, words):
            if word == "}":
                break
            if word in ("} or {", "or {"):
                found.append([])
            elif said := re.fullmatch(r"(choice at|rec|.*protocol) (\w+).*\{", word):
                found[-1].append((said[1].split()[0], said[2], blocks()))
            elif said := re.fullmatch(r"(continue|do) (\w+).*;", word):
                found[-1].append((said[1], said[2], None))
            elif word:
                found[-1].append(("message", *re.search(r"from (\w+) to (\w+);", word).groups()))
        return found

    return {name: body for _, name, (body,) in blocks()[0]}


class NotEnabled(Exception):
    pass


def check_enabling(text):
    """scribble-java's rule: in a branch, only the chooser and those who have received may send.

    Each loop and call is unfolded once. Raises `NotEnabled`.
    """
    protocols = scribble_protocols(text)

    def run(block, enabled, loops, unfolded):
        """Who is enabled after a block. None stands for everybody."""
        for kind, name, rest in block:
            if kind in ("message", "choice") and enabled is not None and name not in enabled:
                raise NotEnabled(name)
            if kind == "message":
                enabled = enabled and enabled | {rest}
            elif kind == "choice":
                told = set.intersection(*(run(each, {name}, loops, unfolded) for each in rest))
                enabled = enabled and enabled | told
            elif kind == "rec":
                enabled = run(rest[0], enabled, loops | {name: rest[0]}, unfolded)
            elif unfolded.count(name) < (1 if kind == "continue" else 2):
                body = loops[name] if kind == "continue" else protocols[name]
                enabled = run(body, enabled, loops, [*unfolded, name])
        return enabled

    run(next(iter(protocols.values())), None, {}, [])
