"""What a results folder notes of its run."""

import hashlib
import json
from pathlib import Path
from typing import Any

from gossipsim.base.errors import for_the_shell
from gossipsim.base.fingerprint import fingerprint
from gossipsim.results.files import FORMAT, read_json
from gossipsim.scenario.files import MANIFEST, SCENARIO
from gossipsim.scenario.plan import Plan
from gossipsim.version import __version__

Manifest = dict[str, Any]

_FIRST_VERSION = "0.1.0"  # whose manifests name no version


def manifest_of(plan: Plan) -> Manifest:
    tree, inputs = plan.stored()
    rules: dict[str, list[str]] = {}
    algorithms = [algorithm for case in plan.cases for algorithm in case.algorithms]
    for algorithm in {(one.rule, *one.own_code()): one for one in algorithms}.values():
        if code := algorithm.code_digest():
            rules.setdefault(algorithm.rule.name, []).append(code)
    for module, values in plan.code.set_by_script().items():
        rules.setdefault(module, []).append(fingerprint(values))
    manifest = {
        "format": FORMAT,
        "version": __version__,
        "trials": plan.trials,
        "scenario": {k: v for k, v in tree.items() if k not in ("trials", "name", "description")},
        "sweep_order": list(tree.get("sweep", ())),
        "inputs": {name: digest(content) for name, content in inputs.items()},
        "rules": rules,
    }
    return json.loads(json.dumps(manifest))  # as it will be read back


def read_manifest(folder: Path) -> Manifest:
    found = read_json(folder / MANIFEST, "trials", "scenario", "sweep_order", "inputs", "rules")
    return {"version": _FIRST_VERSION} | found


def how_to_resume(folder: Path) -> str:
    """Only a folder that holds all its code can be resumed from itself. This runs none of it."""
    stored, place = read_manifest(folder), for_the_shell(folder)
    needs_more = bool(stored["rules"])
    if stored["version"] == _FIRST_VERSION:  # it digested every rule, and kept no imported module
        scenario = json.dumps(stored["scenario"])
        needs_more = '.py"' in scenario or '"name":' in scenario
    if needs_more or not (folder / SCENARIO).is_file():
        return f"the command or script that began it, adding --out {place} --resume, or resume=True"
    return f"gossipsim run {place} --resume"


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def scenario_key(manifest: Manifest) -> str:
    """It changes when a study gains algorithms or cases."""
    return digest(json.dumps(manifest["scenario"]).encode())[:16]
