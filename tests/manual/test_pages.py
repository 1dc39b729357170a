"""The manual's examples run, and its reference is whole."""

import inspect
import re
import runpy
from pathlib import Path

import pytest
from conftest import ROOT

import gossipsim
from gossipsim.cli import commands
from gossipsim.scenario.files import examples

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text("utf-8")


@pytest.mark.long
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_run(page, run_examples):
    run_examples(page.read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_its_files_are_the_shipped_ones_and_its_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    for name, code in re.findall(r"^```\w+ file=(.*)\n((?:.*\n)*?)```", text, re.M):
        shipped = ROOT / "scenarios" / name
        assert not shipped.exists() or shipped.read_text("utf-8") == code
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings
            ]


def test_the_key_reference_is_current():
    assert runpy.run_path(ROOT / "docs/make_reference.py")["reference"]() == text_of(
        "reference/scenario.md"
    )


def test_every_command_and_option_is_in_the_reference():
    text = text_of("reference/commands.md")
    for name, command in commands.commands.items():
        assert f"## {name}\n" in text
        assert all(
            flag in text for option in command.params for flag in option.opts if flag[0] == "-"
        )


def test_every_column_is_in_the_reference(simulate):
    results, text = simulate(algorithms=["asyl-admm", "dapd"]), text_of("reference/results.md")
    tables = (
        "trials",
        "curves",
        "mean_curves",
        "nodes",
        "accuracy",
        "differences",
        "memory",
        "communication",
    )
    for name in {
        *results.summary,
        *(name for table in tables for name in getattr(results, table)[0]),
    }:
        assert f"`{re.sub(r'^(gap|f2|weight_error|leak)_', 'mae_', name)}`" in text


@pytest.mark.parametrize("name", ["Rule", "Parameter", "Problem", "Metric", "run"])
def test_a_public_docstring_explains_every_argument(name):
    public = getattr(gossipsim, name)
    arguments = list(inspect.signature(public).parameters)
    if public is gossipsim.Rule:  # the later ones serve the built-in rules
        arguments = arguments[: arguments.index("variant")]
    section = inspect.getdoc(public).partition("\nArgs:\n")[2].partition("\n\n")[0]
    assert sorted(re.findall(r"^    (\w+): ", section, re.M)) == sorted(arguments)


def test_the_docstring_of_an_actor_names_all_that_it_has():
    text = inspect.getdoc(gossipsim.Actor)
    for name in (name for name in vars(gossipsim.Actor) if name[0] != "_"):
        assert f"`{name}`" in text or f"    {name}: " in text


def test_every_public_name_and_every_paper_scenario_is_in_the_manual():
    shown = re.findall(r"^\.\. auto\w+:: gossipsim\.(\w+)", text_of("reference/api.md"), re.M)
    assert set(shown) == {name for name in gossipsim.__all__ if name[0] != "_"}
    named = set(re.findall(r"paper/\w+", text_of("paper.md")))
    assert named == {name for name in examples() if Path(name).parent.name == "paper"}
