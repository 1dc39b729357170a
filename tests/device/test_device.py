"""The median in C: that it is the Python rule, and that the simulator runs what is flashed."""

import ctypes
import json
import math
import pickle
import runpy
import shutil
import struct
import subprocess
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from conftest import ROOT, SMALL, after_one_wild_offer, column, first_trial, needed, scenario, write

import gossipsim
from gossipsim.engines.trial import Trial
from gossipsim.experiment.cross_check import Witness
from gossipsim.network.protocols.machine import SEND, Machine
from gossipsim.rules.records import Payload
from gossipsim.usercode import shipping

pytestmark = pytest.mark.slow

FIRMWARE = ROOT / "scenarios" / "firmware"
DEVICE = {"kind": "file", "path": str(FIRMWARE / "median.py"), "protocol": "push-pull"}
PYTHON = {"kind": "asyl-admm-ledger", "rho": "auto", "protocol": "push-pull"}
REBOOTS = {"kind": "reboot", "fraction": 0.3, "at": 80}
ROUGH = {"latency": 0.02, "drop": 0.2, "duplicate": 0.1, "faults": [REBOOTS]}
TIMEOUT = 100_000  # in microseconds, so that rounding the clock decides no time-out
SINE = {"kind": "sine", "amplitude": 3, "period": 400, "every": 5}
PACKET = struct.Struct("<BH4f")  # the wire format, as the guide states it


def estimates(algorithm, **keys):
    """Every node's, at every checkpoint."""
    keys = {"stop": {"time": 120}, "measure": {"points": 20}} | keys
    return Witness.of(first_trial(algorithms=[algorithm], **keys), "actors").numbers()["estimate"]


def edited(*replacements):
    """The algorithm, with a copy of the C in which these texts are replaced."""
    shutil.copytree(FIRMWARE, "firmware", dirs_exist_ok=True)
    text = (FIRMWARE / "median.c").read_text()
    for old, new in replacements:
        assert text.count(old) == 1
        text = text.replace(old, new)
    write("firmware/median.c", text)
    return DEVICE | {"path": "firmware/median.py"}


@pytest.fixture(scope="module")
def firmware(compiler):
    """The rule file's names, with the two functions that it leaves to the simulator's protocol."""
    names = runpy.run_path(FIRMWARE / "median.py")
    names["FLAGS"].append(f"-DMEDIAN_TIMEOUT_MS={TIMEOUT}")
    c, pointer, size = names["library"](32, 0, 0), ctypes.c_void_p, ctypes.c_size_t
    first = [pointer, ctypes.c_uint32, ctypes.c_uint16, pointer]
    c.median_request.argtypes, c.median_receive.argtypes = first, [*first, size, pointer]
    c.median_request.restype = c.median_receive.restype = size
    return SimpleNamespace(**names)


def blank_node():
    return SimpleNamespace(float_bits=32, fixed_rho=0, forget_after=0, data=[21.5], degree=2)


def request(firmware, node, now, to):
    out = ctypes.create_string_buffer(PACKET.size)
    return out[: firmware.call(node, "median_request", now, to, out)]


def receive(firmware, node, now, sender, packet):
    out = ctypes.create_string_buffer(PACKET.size)
    return out[: firmware.call(node, "median_receive", now, sender, packet, len(packet), out)]


STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
OPTIONS = ["-DMEDIAN_RHO=0.5", "-DMEDIAN_FORGET_AFTER_MS=500"]


@pytest.mark.parametrize("defines", [[], ["-DMEDIAN_DOUBLES"], OPTIONS], ids=str)
def test_it_has_no_warnings_and_survives_random_packets_under_the_sanitizers(compiler, defines):
    flags = [*STRICT, *defines]
    subprocess.run([*compiler, *flags, "-O2", "-c", FIRMWARE / "median.c"], check=True)
    flags += ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-I", FIRMWARE]
    harness = Path(__file__).with_name("random_packets.c")
    subprocess.run([*compiler, *flags, harness, "-o", "harness", "-lm"], check=True)
    for seed in "12":
        run = subprocess.run(["./harness", seed], capture_output=True, text=True)
        assert (run.returncode, run.stderr) == (0, "")
        assert min(map(int, run.stdout.split())) > 100  # every fate of a packet was met


@pytest.mark.parametrize("defines", [[], OPTIONS], ids=str)
@pytest.mark.parametrize("chip", ["this machine", "an ATmega328P"])
def test_two_files_can_use_it_through_its_header(compiler, chip, defines):
    if chip != "this machine":
        compiler = [needed("avr-gcc"), "-mmcu=atmega328p"]
    header = '#include "median.h"\n'
    write("boot.c", header + "median_node node;\nint main(void) { return median_start(&node, 1); }")
    write("tick.c", header + "size_t tick(median_node *n) { return median_request(n, 0, 0, 0); }")
    files = ["boot.c", "tick.c", FIRMWARE / "median.c", "-lm"]
    built = subprocess.run([*compiler, *STRICT, *defines, "-Os", "-I", FIRMWARE, *files])
    assert built.returncode == 0


@pytest.mark.parametrize("defines", [[], ["-DMEDIAN_RHO=2"]], ids=str)
@pytest.mark.parametrize("age", [60_000, pytest.param(1_000_000, marks=pytest.mark.long)])
def test_in_old_age_it_gets_over_reboots_as_it_did_when_young(compiler, age, defines):
    files = [Path(__file__).with_name("long_life.c"), FIRMWARE / "median.c", "-lm"]
    subprocess.run([*compiler, "-O2", *defines, "-I", FIRMWARE, *files, "-o", "life"], check=True)
    graph = first_trial(topology={"kind": "geometric", "nodes": 30}).program.graph
    edges = "".join(f"{one} {other}\n" for one, other in graph.edges)
    young, old = (
        subprocess.check_output(["./life", "1", str(seconds)], input=edges, text=True).split()
        for seconds in (600, age)
    )
    assert 0 < float(old[0]) < 2 * float(young[0])
    assert float(old[1]) < 4  # the largest entry, in votes


DEATHS = {"kind": "death", "nodes": [0, 1, 2], "at": 40}
SETTINGS = {
    "loss and reboots": {"network": ROUGH},
    "a fixed rho": {"network": ROUGH, "entry": {"rho": 2}},
    "forgetting": {"network": ROUGH | {"faults": [DEATHS]}, "entry": {"forget_after": 20}},
    "both": {"network": ROUGH | {"faults": [DEATHS]}, "entry": {"forget_after": 20, "rho": 2}},
    "reliable": {"network": ROUGH, "entry": {"protocol": "reliable", "rho": "auto"}},
    "drift": {"network": ROUGH, "data": {"kind": "normal", "mean": 10, "drift": SINE}},
    "precision": {"network": ROUGH | {"precision": "float16"}},
    "liars": {"network": {"faults": [{"kind": "lying", "nodes": [0], "sends": 50, "start": 60}]}},
    "quiet": {"network": {"latency": 0.02, "quiet": {"tolerance": 0.1}}},
    "moving": {"network": ROUGH, "topology": {"kind": "moving", "nodes": 15, "radius": 0.25}},
}


@pytest.mark.parametrize("name", SETTINGS)
def test_with_doubles_it_follows_the_python_rule(compiler, name):
    keys = dict(SETTINGS[name])
    entry = keys.pop("entry", {})
    ours = estimates(DEVICE | entry | {"float_bits": 64}, **keys)
    python = estimates(PYTHON | entry, **keys)
    assert np.abs(ours - python).max() <= 1e-9
    assert (python[-1] != python[0]).sum() > 10


@pytest.mark.long
def test_in_float32_it_solves_field_median(compiler, simulate):
    changes = {"algorithms": [DEVICE], "trials": 1, "stop.time": 600, "measure.points": 2}
    assert simulate(gossipsim.Scenario.load("field_median", changes)).trials[0]["mae"] < 0.01


def test_its_own_request_and_reply_give_the_same_numbers_as_push_pull(firmware, monkeypatch):
    def clock(now):
        return (round(now * 1e6) - 50_000_000) % 2**32  # it wraps around after 50 s

    class OwnProtocol(Machine):
        def on_tick(self, now, slot):
            self.send(slot, request(firmware, self.rule.node, clock(now), slot))

        def on_message(self, now, slot, message):
            packet = message.offer.packet
            self.send(slot, receive(firmware, self.rule.node, clock(now), slot, packet))

        def send(self, slot, packet):
            if packet:
                payload = Payload()
                payload.packet, payload.size_ = packet, len(packet)
                self.host.send(slot, SEND, 0, 0, payload)

        def busy(self, now):
            return False

    late = {"latency": {"kind": "exponential", "mean": 0.04}, "timeout": TIMEOUT / 1e6}
    keys = SETTINGS["drift"] | {"network": ROUGH | late, "stop": {"time": 120, "settle": False}}
    stood_in = estimates(DEVICE, **keys)
    monkeypatch.setattr(Trial, "machine", OwnProtocol)
    assert np.array_equal(estimates(DEVICE, **keys), stood_in)


def test_its_packets_are_as_stated_and_bad_ones_are_dropped(firmware):
    node = blank_node()
    firmware.start(node, None)
    assert request(firmware, node, 0, 2) == b""
    assert request(firmware, node, 0, 1) == PACKET.pack(1, 1, 21.5, 0, -16, 0)
    assert request(firmware, node, 1, 0) == b""
    assert receive(firmware, node, 1, 0, PACKET.pack(1, 0x1234, 9, 0, 1, 1)) == b"\x03\x34\x12"

    reply = PACKET.pack(2, 1, 20, 0, 1, 1)
    bad = [(1, reply[:length]) for length in range(PACKET.size)] + [(1, reply + b"\0")]
    bad += [(0, reply), (2, reply), (1, b"\4" + reply[1:]), (1, PACKET.pack(2, 0, 20, 0, 1, 1))]
    for field, number in product(range(4), [math.nan, math.inf, -math.inf]):
        offer = [20, 0, 1, 1]
        offer[field] = number
        bad += [(1, PACKET.pack(kind, 1, *offer)) for kind in (1, 2)]
    for sender, packet in bad:
        assert (receive(firmware, node, 2, sender, packet), node.x) == (b"", 21.5)
    assert (receive(firmware, node, 2, 1, reply), node.x) == (b"", 20)
    answer = receive(firmware, node, 3, 0, PACKET.pack(1, 7, 20, 0, 1, 1))
    assert answer == PACKET.pack(2, 7, 20, 0, 1, 1)


WILD_OFFERS = [
    {"x": [3e38]},
    {"dual": [3e38]},
    {"x": [20], "tuning": [3e38, 3e38]},
    {"x": [20], "tuning": [1e10, 0]},
    {"x": [20], "tuning": [1e10, 1e-45]},
    {"x": [1e8], "tuning": [1e10, 1]},
    {"x": [3e38], "tuning": [3e38, 1]},
]


def test_the_nodes_recover_from_one_wild_offer(compiler):
    keys = {"topology": {"kind": "complete", "nodes": 3}, "data": np.array([10.0, 11.0, 12.0])}
    program = first_trial(algorithms=[DEVICE], **keys).program
    for wild in WILD_OFFERS:
        fields = {name: np.float32(wild[name]) for name in wild}
        estimates = after_one_wild_offer(program, fields, at=100, meetings=1500)
        assert all(abs(one - 11) < 0.01 for one in estimates), wild


def test_a_sensor_stuck_at_the_largest_float_is_one_reading_among_others(compiler):
    data = np.array([1, 2, 3, 4, np.finfo(np.float32).max], float)
    last = estimates(DEVICE, topology={"kind": "complete", "nodes": 5}, data=data)[-1]
    assert np.abs(last - 3).max() < 0.01


@pytest.mark.long
def test_rounding_large_readings_moves_the_sum_of_asyl_admm_and_not_the_ledgers(compiler, simulate):
    """This line turns the C into `asyl-admm` with `rho: auto`, as the guide measures it."""
    asyl_admm = edited(
        ("duals[place] = mended + transfer", "duals[0] += dual_rho * (middle - mine->x)"),
    )
    results = simulate(
        topology={"kind": "cycle", "nodes": 5},
        data={"kind": "normal", "mean": 101325, "std": 3, "drift": SINE},
        algorithms=[DEVICE, asyl_admm | {"label": "asyl-admm"}],
        stop={"time": 400},
        trials=3,
        measure={"points": 2},
    )
    ledger, other = (
        column(results.trials, "leak", algorithm=one) for one in ("device", "asyl-admm")
    )
    assert sum(other) > 3 * sum(ledger)


def test_the_reports_count_the_struct_and_the_packets(firmware, simulate):
    results = simulate(algorithms=[DEVICE | {"protocol": "instant"}], stop={"ticks": 100})
    for size in ("bytes_mean", "bytes_max"):
        assert column(results.memory, size, part="state") == [firmware.library(32, 0, 0).node_bytes]
    assert results.trials[0]["bytes"] == 2 * 100 * (12 + PACKET.size)


def test_it_runs_on_a_radio(compiler):
    last = estimates(DEVICE, network={"radio": "ieee-802.15.4"}, data=np.arange(15.0))[-1]
    assert np.abs(last - 7).max() < 0.1


def test_init_writes_the_c_that_the_trace_and_the_replay_run(compiler, cli):
    status, out, _ = cli("init", "device")
    assert status == 0
    assert "firmware/median.c" in out.splitlines()[0]
    assert "Next: " in out
    source = Path("firmware/median.c")
    source.write_text(source.read_text().replace("LISTENING 16", "LISTENING 15"))
    assert "rho -15 → -14" in cli("trace", "device.yaml")[1]
    short = ["--set", "stop.ticks=100", "--set", "topology.nodes=9"]
    assert cli("replay", "device.yaml", *short, "--no-open")[0] == 0


def test_a_worker_and_the_results_folder_get_the_c_as_it_was_loaded(compiler, simulate):
    loaded = scenario(algorithms=[edited(("LISTENING 16", "LISTENING 15"))], stop={"ticks": 10})
    shutil.rmtree("firmware")
    origins = loaded._plan.code.origins
    (rule,) = pickle.loads(shipping.dumps(list(origins), origins, by_value=False))
    node = blank_node()
    rule.start(node, None)
    assert node.rho == -15
    kept = simulate(loaded).folder / "inputs"
    assert "LISTENING 15" in (kept / "median.c").read_text()
    assert (kept / "median.h").exists()


@pytest.mark.parametrize(
    ("keys", "edit", "message"),
    [
        ({"topology": {"kind": "star", "nodes": 34}}, None, "over 32 neighbours; raise MEDIAN_MAX"),
        ({"data": {"kind": "normal", "mean": 1e39}}, None, "a reading of 1e+39 is too large"),
        ({}, ("real number;", "real number,"), "cannot build median.c: median.c:"),
    ],
)
def test_what_the_c_cannot_do_fails_loudly(compiler, cli, keys, edit, message):
    write("it.yaml", json.dumps(SMALL | keys | {"algorithms": [edited(edit) if edit else DEVICE]}))
    status, _, errors = cli("trace", "it.yaml")
    assert status == 2
    assert message in errors


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tolerance": 1}, "tolerance: unknown key"),
        ({"rho": "fast"}, "rho: must be a number"),
        ({"forget_after": 3e6}, "forget_after: must be below"),
        ({"problem": {"kind": "quantile", "alpha": 0.3}}, "device does not solve quantile"),
    ],
)
def test_a_key_that_the_c_lacks_is_refused(keys, message):
    with pytest.raises(gossipsim.InputError, match=message):
        scenario(algorithms=[DEVICE | keys])


def test_with_a_fixed_rho_it_holds_and_sends_less(compiler, simulate):
    results = simulate(algorithms=[DEVICE | {"rho": 1, "protocol": "instant"}], stop={"ticks": 9})
    assert column(results.memory, "bytes_max", part="state") == [244 - 3 * 4 - 2 * 4]
    assert results.trials[0]["bytes"] == 2 * 9 * (12 + 3 + 2 * 4)


def test_without_a_compiler_it_is_valid_and_says_what_it_needs_to_run(cli, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    assert "is valid" in cli("validate", "device")[1]
    status, _, errors = cli("trace", "device")
    assert (status, errors.count("\n")) == (2, 1)
    assert "median.c needs a C compiler" in errors
