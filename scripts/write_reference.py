"""Write the manual's reference pages from the code: `python -m scripts.write_reference`."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from docstring_parser import DocstringStyle, parse

import cgm_pipeline
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.formats.known import known_formats
from cgm_pipeline.glycemia.metrics.catalogue import TOPICS
from cgm_pipeline.glycemia.metrics.topic import in_mgdl

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "docs" / "reference" / "generated"
NOTICE = "<!-- Written from the code by `make docs`. Edit the code, and not this page. -->"
SETTINGS_HEADING = re.compile(r"# -+ (.*?) -+")
SETTING = re.compile(r"(?P<key>\w+): (?P<default>.*?)(?: +# (?P<meaning>.*))?")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        escaped = (" ".join(cell.split()).replace("|", r"\|") for cell in cells)
        return f"| {' | '.join(escaped).replace('<', '&lt;')} |"

    return "\n".join([line(headings), line(["---"] * len(headings)), *map(line, rows)])


def functions_page() -> Iterator[str]:
    yield "# Functions and classes"
    yield "Import these from `cgm_pipeline`, as [the example](../../how-to/notebook.md) does."
    for name in sorted(cgm_pipeline.__all__, key=lambda name: (name[0].isupper(), name)):
        if callable(member := getattr(cgm_pipeline, name)):
            yield from _entry(name, member)
            if isinstance(member, type):
                for method, made in vars(member).items():
                    if isinstance(made, classmethod) and not method.startswith("_"):
                        yield from _entry(f"{name}.{method}", getattr(member, method))
            if member is cgm_pipeline.PatientData:
                yield from _entry("PatientData.timeline", member("").timeline)


def _entry(name: str, member: Callable[..., object]) -> Iterator[str]:
    yield f"## {name}"
    if member is not cgm_pipeline.PatientData:  # only `read_patient` makes one
        yield f"```python\n{name}{_plain_signature(member)}\n```"
    yield from _documentation(inspect.getdoc(member) or "")


def _plain_signature(member: Callable[..., object]) -> inspect.Signature:
    parameters = inspect.signature(member).parameters.values()
    return inspect.Signature([each.replace(annotation=each.empty) for each in parameters])


def _documentation(docstring: str) -> Iterator[str]:
    parsed = parse(docstring, DocstringStyle.NUMPYDOC)
    yield from filter(None, [parsed.short_description, parsed.long_description])
    for kind, heading in (("param", "Parameter"), ("attribute", "Attribute")):
        entries = [entry for entry in parsed.params if entry.args[0] == kind]
        rows = [(f"`{e.arg_name}`", e.type_name or "", e.description or "") for e in entries]
        if rows:
            yield table([heading, "Type", "Meaning"], rows)
    for result in parsed.many_returns:
        yield f"**Returns** `{result.type_name}`. {result.description}"
    for error in parsed.raises:
        yield f"**Raises** `{error.type_name}`. {error.description}"
    if examples := docstring.partition("Examples\n--------\n")[2]:
        yield f"```pycon\n{examples}\n```"


def settings_page() -> Iterator[str]:
    """From config/config.yaml, which a test holds to the keys and defaults of the code."""
    yield "# Settings"
    yield (
        "Give a setting as `--config KEY=VALUE`, or write `KEY: VALUE` in a file and give "
        "`--configfile FILE`. A default of `null` means that the setting is not set."
    )
    text = re.sub(r"\n +#", "", (ROOT / "config" / "config.yaml").read_text(encoding="utf-8"))
    _, *parts = SETTINGS_HEADING.split(text)
    for heading, lines in zip(parts[::2], parts[1::2], strict=True):
        settings = filter(None, map(SETTING.fullmatch, lines.splitlines()))
        rows = [(f"`{s['key']}`", f"`{s['default']}`", s["meaning"] or "") for s in settings]
        yield f"## {heading}"
        yield table(["Setting", "Default", "Meaning"], rows)


def formats_page() -> Iterator[str]:
    yield "# Formats"
    yield (
        "A format that has met no real file was written from public descriptions, and is tested "
        "on files that we wrote. Run `cgm-pipeline inspect` on your first file of such a format."
    )
    rows = [
        (known.title, known.description, "yes" if known.met_real_files else "no")
        for known in sorted(known_formats(), key=lambda known: known.title.lower())
    ]
    yield table(["Format", "What is read", "Met a real file"], rows)


def measures_page() -> Iterator[str]:
    yield "# Measures of wearables"
    yield (
        "A table with times and a column that is named for one of these measures is read as a "
        "wearable's. A value outside the plausible range counts as missing."
    )
    rows = [
        (
            f"`{measure.name}`",
            measure.meaning,
            measure.unit,
            "{:,.0f} to {:,.0f}".format(*measure.plausible),
            "sum" if measure.summed else "mean",
            "zero" if measure.absent_is_zero else "missing",
        )
        for measure in MEASURES.values()
    ]
    yield table(["Measure", "Meaning", "Unit", "Plausible", "A slot takes", "No record is"], rows)


def metrics_page() -> Iterator[str]:
    yield "# CGM metrics"
    yield "These are the columns of `cgm_summary.csv`. Limits are in mg/dL."
    for topic in TOPICS:
        yield f"## {topic.title}"
        yield in_mgdl(topic.introduction)
        rows = [
            (f"`{m.column}`", in_mgdl(m.name), in_mgdl(f"{m.meaning} {m.definition}"))
            for m in topic.metrics
        ]
        yield table(["Column", "Name", "Meaning"], rows)


def pages() -> dict[Path, str]:
    writers = {
        "functions": functions_page,
        "settings": settings_page,
        "formats": formats_page,
        "measures": measures_page,
        "metrics": metrics_page,
    }
    return {
        FOLDER / f"{name}.md": "\n\n".join([*write(), NOTICE]) + "\n"
        for name, write in writers.items()
    }


if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    for path, page in pages().items():
        path.write_text(page, encoding="utf-8")
