"""What a run prints by default: the answer, on one screen."""

import re

import pytest
from conftest import ROOT, column

from gossipsim.base.words import count, number, size
from gossipsim.report import terminal
from gossipsim.results.stored import summary_of


@pytest.fixture
def answer(capsys, monkeypatch):
    def answer(results):
        monkeypatch.setenv("COLUMNS", "80")
        terminal.show_answer(summary_of(results), terminal.new_console())
        return capsys.readouterr().out

    return answer


def cells(text, label):
    """The cells of an algorithm's row in each table."""
    rows = re.findall(rf"^{label}  +(.*)", text, re.M)
    return [re.split("  +", row.strip()) for row in rows]


def test_each_algorithm_has_its_error_verdict_memory_and_traffic(simulate, answer):
    results = simulate(algorithms=["dapd", "asyl-admm"], trials=6, measure={"target": 1})
    text = answer(results)
    assert text.index("asyl-admm ends with the lowest") < text.index("verdict")
    (error, verdict, reached, _, cost), (*memory, messages, sent) = cells(text, "asyl-admm")
    traffic = results.communication[1]
    assert (error, verdict, reached) == (number(results.accuracy[1]["mae"]), "best", "100%")
    assert (cost, sent) == (size(traffic["target_bytes"]), size(traffic["bytes"]))
    assert (memory, messages) == (["2", "0 B", "16 B"], count(2000))
    most = 2 * max(column(results.nodes, "degree", algorithm="dapd")) + 1
    (_, verdict, *_), (variables, _, memory, *_) = cells(text, "dapd")
    assert (verdict, variables, memory) == ("worse", f"{2 * 4 + 1}, up to {most}", size(8 * most))


def test_a_radio_adds_air_time_and_battery_life(simulate, answer):
    results = simulate(network={"radio": "ble"}, stop={"time": 5})
    (radio,) = results.energy
    *_, air, days = cells(answer(results), "asyl-admm")[1]
    assert (air, days) == (f"{number(radio['airtime'])} s", number(radio["battery_days"]))


def test_no_warning_is_dropped(simulate, answer):
    faults = [
        {"kind": "death", "nodes": [0], "at": 1},
        {"kind": "join", "nodes": [1], "at": 1e6},
        {"kind": "partition", "nodes": [4, 5]},
    ]
    results = simulate(
        algorithms=["asyl-admm", "dapd", "sync-admm"],
        network={"faults": faults},
        measure={"target": 1000},
    )
    text = " ".join(answer(results).split())
    warnings = [one["text"] for one in results.summary["findings"] if one["warning"]]
    assert len(warnings) > 3
    assert all(f"Warning: {warning}" in text for warning in warnings)
    assert text.count("•") <= 1
    assert cells(answer(results), "sync-admm")[0][1] == "stalled"


@pytest.mark.long
def test_the_main_job_fits_a_screen_and_prints_what_the_readme_shows(cli):
    status, out, _ = cli("run", "median_geometric", "--out", "out")
    lines = out.splitlines()
    assert (status, lines[-2:]) == (0, ["Results: out", "Report:  out/report.html"])
    assert len(lines) < 35
    assert max(map(len, lines)) <= 80
    assert 1 <= out.count("•") <= 3
    shown = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    assert all(paragraph in out for paragraph in shown.split("\n\n"))
