"""What each release left behind: its manual's examples, its scenarios, and results folders.

To add a release, run this file with that release's Python, and the path of its checkout.
"""

import json
import re
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import gossipsim

ARCHIVES = Path(__file__).resolve().parent / "archives"

RULE = """\
import gossipsim
def absorb(node, mine, theirs):
    node.x = mine.x + node.pull * (theirs.x - mine.x)
rule = gossipsim.Rule("timid", absorb=absorb, parameters={"pull": 0.25})
"""
SMALL = {
    "trials": 4,
    "topology": {"kind": "cycle", "nodes": 6},
    "data": "normal",
    "problem": "mean",
    "algorithms": ["pairwise-average"],
    "network": {"latency": 0.01, "drop": 0.1},
    "stop": {"ticks": 60},
    "measure": {"points": 3},
}
SINE = {"kind": "normal", "drift": {"kind": "sine", "amplitude": 1, "period": 5}}
ROUNDED = {"kind": "asyl-admm", "rho": {"tune": [0.3, 1]}, "precision": "float16"}
# Each with the first release that could run it. Most hold a number that was corrected later.
FOLDERS = {
    "sweep": ("0.1.0", {"algorithms": ["asyl-admm", "dapd"], "sweep": {"network.drop": [0, 0.2]}}),
    "own code": ("0.1.0", {"algorithms": [{"kind": "file", "path": "rule.py"}]}),
    "instant rounds with faults": (
        "0.1.0",
        {
            "algorithms": ["sync-admm"],
            "network": {
                "protocol": "instant",
                "faults": [{"kind": "sleep", "nodes": [1], "start": 2, "end": 6}],
            },
        },
    ),
    "tuning": ("0.2.0", {"algorithms": [{"kind": "dapd", "rho": {"tune": [0.3, 1]}}, ROUNDED]}),
    "drift": ("0.2.0", {"data": SINE}),
    "flooding on BLE": ("0.2.0", {"algorithms": ["flooding"], "network": {"radio": "ble"}}),
    "LoRa": ("0.2.0", {"network": {"radio": {"kind": "lora", "check_interval": 1}}}),
    "garbled": (
        "0.2.0",
        {
            "trials": 8,
            "problem": "median",
            "algorithms": [{"kind": "asyl-admm", "rho": "auto"}],
            "network": {
                "faults": [{"kind": "lying", "nodes": [0], "sends": {"noise": 1}, "start": 3}]
            },
        },
    ),
    "moving": ("0.3.0", {"topology": {"kind": "moving", "nodes": 6, "speed": 0.05}}),
    "a ledger under drift": (
        "0.3.0",
        {
            "data": SINE,
            "problem": "median",
            "algorithms": [{"kind": "asyl-admm-ledger", "rho": 2}],
            "stop": {"ticks": 300},
        },
    ),
    "a gateway": (
        "0.3.0",
        {
            "algorithms": ["tree", "pairwise-average"],
            "network": {"radio": {"kind": "ieee-802.15.4", "acks": True}},
            "measure": {"points": 3, "nodes": [2]},
        },
    ),
}


def names_in(part):
    """The release and the name of each entry in this part of the archives."""
    for path in sorted(ARCHIVES.glob("*.tar.xz")):
        with tarfile.open(path) as archive:
            paths = [Path(name) for name in archive.getnames()]
        release = path.name.removesuffix(".tar.xz")
        yield from ((release, one.name) for one in paths if one.parent == Path(part))


def unpack(release, part):
    """Returns the path of that part, which is now in the working folder."""
    with tarfile.open(ARCHIVES / f"{release}.tar.xz") as archive:
        for member in archive:
            if member.isfile() and (path := Path(member.name)).is_relative_to(part):
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(archive.extractfile(member).read())
    return Path(part)


def store(checkout, scratch):
    shutil.copytree(checkout / "scenarios", scratch / "scenarios")
    (scratch / "manual").mkdir()
    for page in [checkout / "README.md", *(checkout / "docs").rglob("*.md")]:
        if blocks := re.findall(r"^```\w.*\n(?:.*\n)*?```\n", page.read_text("utf-8"), re.M):
            name = "-".join(page.relative_to(checkout).parts).removeprefix("docs-")
            (scratch / "manual" / name).write_text("".join(blocks), "utf-8")
    for page in (checkout / "docs").rglob("*.ipynb"):
        cells = json.loads(page.read_bytes())["cells"]
        codes = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
        text = "".join(f"```python\n{code}\n```\n" for code in codes)
        (scratch / "manual" / f"{page.stem}.md").write_text(text, "utf-8")
    for name, (since, keys) in FOLDERS.items():
        if _numbers(since) <= _numbers(gossipsim.__version__):
            (home := scratch / "runs" / name).mkdir(parents=True)
            (home / "rule.py").write_text(RULE)
            (home / "given.yaml").write_text(json.dumps(SMALL | keys))
            gossipsim.run(home / "given.yaml", home / "out", jobs=1, report=False)
    ARCHIVES.mkdir(exist_ok=True)
    with tarfile.open(ARCHIVES / f"{gossipsim.__version__}.tar.xz", "w:xz") as archive:
        for part in sorted(scratch.iterdir()):
            archive.add(part, part.name, filter=_anonymous)


def _anonymous(member):
    member.uid, member.gid, member.uname, member.gname, member.mtime = 0, 0, "", "", 0
    return member


def _numbers(version):
    return [int(part) for part in version.split(".")]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        store(Path(sys.argv[1]), Path(scratch))
