"""A model's metadata, and its licence."""

import json
from pathlib import Path
from typing import Any

from ingest.base.errors import FileError, listing
from ingest.base.sql import path_text
from ingest.hub.metadata import field_line, read_metadata
from ingest.hub.recognition import LINK_OUT, Hub, links_outside
from ingest.validation.findings import Findings, Severity
from ingest.validation.hub_checks import LICENCE, HubChecks
from ingest.validation.names import check_model_name, output_folder

DESIGNATIONS = ("primary", "secondary", "proposed", "other")
STANDARD_LICENCES = frozenset(
    """afl-3.0 agpl-3.0 apache-2.0 artistic-2.0 bsd-2-clause bsd-3-clause bsd-3-clause-clear bsl-1.0
    cc-by-4.0 cc-by-nc-4.0 cc-by-nc-nd-4.0 cc-by-sa-4.0 cc0-1.0 ecl-2.0 epl-1.0 eupl-1.1 gpl-2.0
    gpl-3.0 isc lgpl lgpl-2.1 lgpl-3.0 lppl-1.3c mit mpl-2.0 ms-pl ncsa ofl-1.1 osl-3.0 postgresql
    unlicense wtfpl zlib""".split()  # noqa: SIM905
)


def is_metadata(path: Path) -> bool:
    return path.suffix in (".yml", ".yaml") or path.name.startswith("metadata-")


def model_of(path: Path) -> str:
    return path.stem.removeprefix("metadata-")


def _places(hub: Hub, model: str) -> list[str]:
    return [pattern.replace("*", model) for pattern in hub.profile.metadata]


def _find_metadata(hub: Hub, submission: Path, model: str) -> Path | None:
    """Beside the submission, which may be in a team's own copy of the hub; else in the hub."""
    places = _places(hub, model)
    beside = [submission.parent / f"metadata-{model}.txt"]
    depth = 2 + output_folder(submission, hub).count("/")
    beside += [top / place for top in list(submission.parents)[depth:][:1] for place in places]
    candidates = [*beside, *(hub.root / place for place in places)]
    inside = (
        p for p in candidates if not (p.is_relative_to(hub.root) and links_outside(hub.root, p))
    )
    return next((path for path in inside if path.is_file()), None)


def check_model(
    submission: Path, hub: Hub, model: str, checks: HubChecks, findings: Findings
) -> None:
    """In a hubverse hub a forecast needs its model's metadata, but is not failed by old faults."""
    if path := _find_metadata(hub, submission, model):
        severity: Severity = "warning" if hub.rounds else "error"
        _check_contents(path, hub, submission.parent, checks, findings, severity)
    else:
        is_placed = output_folder(submission, hub) in hub.profile.folders  # else it is a draft
        text = f"{model} has no metadata file. Add {_places(hub, model)[0]}"
        findings.add("metadata", text, severity="error" if is_placed else "warning")


def check_metadata_file(path: Path, hub: Hub, checks: HubChecks, findings: Findings) -> None:
    places = _places(hub, model_of(path))
    check_model_name(model_of(path), hub, findings)
    if not any(path.as_posix().endswith(f"/{place}") for place in places):
        is_draft = not path.is_relative_to(hub.root)
        text = f"the hub looks for this file at {places[0]}. Put it there"
        findings.add("metadata place", text, severity="warning" if is_draft else "error")
    elif path.is_relative_to(hub.root) and sum((hub.root / p).is_file() for p in places) > 1:
        findings.add("metadata place", f"there are both {' and '.join(places)}. Keep one")
    if path.is_relative_to(hub.root) and links_outside(hub.root, path):
        findings.add("metadata", LINK_OUT)
    else:
        _check_contents(path, hub, path.parent, checks, findings, "error")


def _schema_faults(schema: dict[str, Any], fields: dict[str, Any]) -> list[tuple[str, str]]:
    from jsonschema import Draft202012Validator
    from jsonschema.validators import validator_for
    from referencing import Registry
    from referencing.exceptions import Unresolvable

    # An empty registry, so that a schema cannot send us to fetch another.
    validator = validator_for(schema, Draft202012Validator)(schema, registry=Registry())
    try:
        errors = list(
            validator.iter_errors(json.loads(json.dumps(fields, default=str, skipkeys=True)))
        )
    except Unresolvable:
        return [
            (
                "",
                "the hub's schema refers to one that is not in the hub. Tell the hub's maintainers",
            )
        ]
    return [
        (
            name,
            f"{f'{name}: ' if name else ''}{error.message[:300]}. Follow the hub's "
            "model-metadata-schema.json",
        )
        for error in errors
        for name in [str(next(iter(error.absolute_path), ""))]
    ]


def _guide_faults(hub: Hub, fields: dict[str, Any]) -> list[tuple[str, str]]:
    missing = [name for name in hub.profile.guide.metadata_fields if fields.get(name) in (None, "")]
    faults = [("", f"there is no {listing(missing)}. Add it")] if missing else []
    if fields.get("team_model_designation", "other") not in DESIGNATIONS:
        name = "team_model_designation"
        faults.append((name, f"{name} is '{fields[name]}'. Use one of {listing(DESIGNATIONS)}"))
    return faults


def _name_faults(model: str, fields: dict[str, Any]) -> list[tuple[str, str]]:
    if "model_id" in fields:
        text = f"model_id is '{fields['model_id']}', but the file is named {model}. Make them agree"
        return [] if fields["model_id"] == model else [("model_id", text)]
    short = str(fields.get("model_abbr", model))
    if model in (short, f"{fields.get('team_abbr', model.partition('-')[0])}-{short}"):
        return []
    return [("model_abbr", f"team_abbr and model_abbr do not spell {model}. Make them agree")]


def _check_contents(
    path: Path, hub: Hub, folder: Path, checks: HubChecks, findings: Findings, severity: Severity
) -> None:
    """`folder` is the model's folder of submissions, where a licence file belongs."""
    file = path_text(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    try:
        fields = read_metadata(path)
    except FileError as error:
        findings.add("metadata", error.cause, error.line, severity=severity, file=file)
        return
    schema = hub.config("model-metadata-schema.json")
    faults = _schema_faults(schema, fields) if schema else _guide_faults(hub, fields)
    model = model_of(path)
    for name, text in faults + _name_faults(model, fields):
        check = f"metadata {name}" if name else "metadata"
        findings.add(
            check, text, field_line(path, name) if name else None, severity=severity, file=file
        )

    licence = str(fields.get("license", "mit"))
    standard = {
        *STANDARD_LICENCES,
        *schema.get("properties", {}).get("license", {}).get("enum", ()),
    }
    if licence.lower() not in {name.lower() for name in standard} - {"other"}:
        folders = [folder, *(hub.root / name / model for name in hub.profile.folders)]
        if not any(
            p.name.upper().startswith("LICEN") for f in folders if f.is_dir() for p in f.iterdir()
        ):
            text = (
                f"the licence '{licence}' is not a standard one. Add LICENSE.txt to the "
                "model's folder"
            )
            # "other" is itself on the hubs' list of accepted licences.
            if licence.lower() == "other" or checks.severity(LICENCE) == "warning":
                severity = "warning"
            findings.add("licence", text, field_line(path, "license"), severity=severity, file=file)
