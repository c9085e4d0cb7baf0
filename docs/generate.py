"""Writes `reference/` from the declarations in the code. From the top: python -m docs.generate"""

from collections.abc import Iterable, Iterator
from functools import reduce
from pathlib import Path

from msgspec import inspect

from docs import declarations
from streamhrv.metrics.catalogue import CATALOGUE
from streamhrv.metrics.machinery.declare import Index
from streamhrv.metrics.machinery.reference import facts
from streamhrv.settings import Settings
from streamhrv.settings.devices import TopicMapping
from streamhrv.settings.loading import leaves, profile_names
from streamhrv.settings.writing import toml_value

_INDICES = """\
# Indices

<!-- Generated from the catalogue by `python -m docs.generate`. -->

Switch indices on by name with `--indices`, or all of them with `--indices all`.
`streamhrv indices WORD` searches this list. [Indices](../concepts/indices.md) explains the
windows, and why a value is withheld.

A name starts with its series: `rr`, `qt`, `qtp` (Q onset to T peak), `di` (the diastolic
interval), `qrs_amp`, `t_amp` or `resp`. In formulas, x is the series, N its length and Δ a
successive difference. Numbers are the defaults, and the [settings](settings.md) change many of
them. *Noise* is the mean that independent Gaussian values give in a window of 600 beats.
"""
_SETTINGS = """\
# Settings

<!-- Generated from their declarations by `python -m docs.generate`. -->

A profile comes first, then `--config FILE.toml`, then each `--set KEY=VALUE`; later ones win.
`--indices LIST` is short for `publish.indices`. An unknown key is an error that suggests the
nearest. `summary.json` and the report hold the settings that were used.

```toml
profile = "exercise"

[window]
beats = 200

[events]
tachycardia.enabled = true
tachycardia.above_bpm = 195
```

The defaults below are those of `rest`. Where another profile differs, its value follows.
"""


def indices_page() -> str:
    families: dict[str, list[Index]] = {}
    for index in CATALOGUE.values():
        families.setdefault(index.family, []).append(index)
    contents = " · ".join(f"[{family.capitalize()}](#{family})" for family in families)
    parts = [_INDICES, contents + "\n"]
    for family, indices in families.items():
        parts += [f"## {family.capitalize()}\n", *_entries(indices)]
    return "\n".join(parts)


def _entries(indices: Iterable[Index]) -> Iterator[str]:
    """One entry for all the indices that differ only in their series or scale."""
    alike: dict[tuple[str, ...], list[Index]] = {}
    for index in indices:
        alike.setdefault((index.meaning, *facts(index).values()), []).append(index)
    for group in alike.values():
        first = group[0]
        names = ", ".join(f"`{index.name}`" for index in group)
        lines = "".join(f"- {heading}: {text}\n" for heading, text in facts(first).items())
        title = first.label + (f" and {len(group) - 1} alike" if len(group) > 1 else "")
        yield f"### {title}\n\n{names}\n\n{first.meaning}\n\n{lines}"


def settings_page() -> str:
    profiles = {name: Settings.load(name) for name in profile_names()}
    lines = [_SETTINGS, "## Profiles\n", "| Profile | Indices |\n|---|---|"]
    for name, settings in profiles.items():
        lines.append(f"| `{name}` | {', '.join(f'`{n}`' for n in settings.publish.indices)} |")
    section = None
    for key, field in leaves(inspect.type_info(Settings)):
        if key in ("profile", "publish.indices"):
            continue
        if section != (section := key.partition(".")[0]):
            lines += [
                f"\n## {section}\n",
                "| Key | Default | Allowed | Meaning |\n|---|---|---|---|",
            ]
        values = {name: reduce(getattr, key.split("."), each) for name, each in profiles.items()}
        others = (f"{n} {_shown(v)}" for n, v in values.items() if v != values["rest"])
        default = "; ".join([_shown(values["rest"]), *others])
        meaning = field.type.extra_json_schema["description"]
        lines.append(f"| `{key}` | {default} | {_allowed(field.type)} | {meaning} |")
    lines += [
        "\n## Each mqtt.map table\n",
        "| Key | Default | Allowed | Meaning |\n|---|---|---|---|",
    ]
    for key, field in leaves(inspect.type_info(TopicMapping)):
        default = "" if field.required else _shown(field.default)
        meaning = field.type.extra_json_schema["description"]
        lines.append(f"| `{key}` | {default} | {_allowed(field.type)} | {meaning} |")
    return "\n".join(lines) + "\n"


def _shown(value: object) -> str:
    if value is None:
        return "unset"
    return f"`{value:g}`" if isinstance(value, float) else f"`{toml_value(value)}`"


def _allowed(kind: inspect.Type) -> str:
    match kind:
        case inspect.Metadata():
            return _allowed(kind.type)
        case inspect.VarTupleType():
            return _allowed(kind.item_type)
        case inspect.UnionType():
            return "".join(map(_allowed, kind.types))
        case inspect.LiteralType():
            return ", ".join(map(str, kind.values))
        case inspect.IntType() | inspect.FloatType():
            lowest = f"over {kind.gt:g}," if kind.ge is None else f"{kind.ge:g}"
            return f"{lowest} to {kind.le:,.10g}"
    return ""


PAGES = {"indices.md": indices_page, "settings.md": settings_page, **declarations.PAGES}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (Path(__file__).with_name("reference") / name).write_text(
            page(), encoding="utf-8", newline="\n"
        )
