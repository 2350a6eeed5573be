"""What a file that gave no event seems to be, and what it lacks."""

import re
from collections.abc import Iterable

from chorister.messages.phrases import listing
from chorister.runtime.logs.fields import REQUIRED, Paths
from chorister.runtime.logs.tables import DELIMITERS

_WHAT_AN_EVENT_IS = (
    'an event is a record such as `{"participant": "A", "action": "send", "channel": "a"}`,\n'
    "or a span in the JSON of OTLP, Jaeger, Zipkin v2 or OpenTelemetry's Python console"
)
_UNREAD_FORMS = (
    (r"\A(BZh|.7zXZ|PK\x03\x04|\(./.)", "an archive", "unpack it: only gzip is read as it is"),
    (r"[\0-\x08\x0e-\x1a]", "binary, perhaps protobuf", "export the spans as OTLP JSON"),
    (r'"binaryAnnotations"', "Zipkin v1 spans", "fetch them from Zipkin's `/api/v2`"),
    (r"ResourceSpans #\d", "the Collector's debug output", "use its `file` exporter"),
    (r"\| \{\n", "JSON with a prefix on each line", "use `docker compose logs --no-log-prefix`"),
)


def diagnosis(head: str, keys: Iterable[str], paths: Paths) -> tuple[str, str]:
    """What it is, and the help. `head` is the start of the text, and `keys` are those of its first
    record."""
    if not head.strip("[] \t\n"):
        return "it is empty", _WHAT_AN_EVENT_IS
    for pattern, form, help in _UNREAD_FORMS:
        if re.search(pattern, head):
            return f"it seems to be {form}", help
    line = head.strip().partition("\n")[0]
    pairs = re.findall(r"(?<!\S)([\w.]+)=", line)
    cells = max((line.split(each) for each in DELIMITERS), key=len)
    if keys := list(keys):
        form = "records with the fields"
    elif len(pairs) > 1:
        form, keys = "logfmt with the keys", pairs
    elif len(cells) > 2:
        form, keys = "CSV with the columns", [each.strip('" ') for each in cells]
    else:
        return "it seems to be plain text", _WHAT_AN_EVENT_IS
    missing = [name for name in REQUIRED if paths[name] not in keys] or ["action"]
    return (
        f"it seems to be {form} {listing(f'`{key[:40]}`' for key in keys)}",
        f"an event needs {listing(f'`{paths[name]}`' for name in missing)}: name the fields to use "
        f"with `{' '.join(f'--map {name}=PATH' for name in missing)}`",
    )
