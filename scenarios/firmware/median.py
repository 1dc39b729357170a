"""Runs median.c on every node. A node's state is the C's struct, and a message is its packet.

A neighbour's address is its place in `links`.
"""

import ctypes
import functools
import math
import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from gossipsim import InputError, Parameter, Rule

# Read on import, so that workers get this very text, and the results folder keeps it.
SOURCES = {name: Path(__file__).with_name(name).read_bytes() for name in ("median.c", "median.h")}
# A fused multiply-add would round differently from a Cortex-M0+.
FLAGS = ["-std=c99", "-O2", "-ffp-contract=off", "-shared", "-fPIC"]
REALS = {32: ctypes.c_float, 64: ctypes.c_double}
FIELDS = ("reading", "x", "rho", "spread", "memo")  # the struct's first, named for traces
HEAD_BYTES = 3


def build(flags):
    named = os.environ.get("CC", "").replace(os.sep, "/")  # shlex would eat Windows' backslashes
    compiler, *options = shlex.split(named) or ["cc"]
    if not shutil.which(compiler):
        raise InputError(f"median.c needs a C compiler; install `{compiler}`, or name one in CC")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name, source in SOURCES.items():
            Path(folder, name).write_bytes(source)
        command = [compiler, *options, *flags, "median.c", "-o", "median.so", "-lm"]
        built = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if built.returncode:
            errors = (line for line in built.stderr.splitlines() if "error" in line)
            raise InputError(f"`{compiler}` cannot build median.c: {next(errors, built.stderr)}")
        try:
            return ctypes.CDLL(str(Path(folder, "median.so")))
        except OSError as error:
            raise InputError(f"`{compiler}` built no library that loads here: {error}") from None


@functools.cache
def library(float_bits, fixed_rho, forget_after):
    """Built when a node first starts, so that a scenario can be checked without a compiler."""
    if float_bits not in REALS:
        raise InputError("float_bits must be 32 or 64")
    defines = {
        "-DMEDIAN_DOUBLES": float_bits == 64,
        f"-DMEDIAN_RHO={float(fixed_rho)!r}": fixed_rho,
        f"-DMEDIAN_FORGET_AFTER_MS={math.ceil(1000 * forget_after)}": forget_after,
    }
    c = build([*FLAGS, *(define for define, wanted in defines.items() if wanted)])
    real, pointer, address = REALS[float_bits], ctypes.c_void_p, ctypes.c_uint16
    for function, returns, arguments in [
        (c.median_start, ctypes.c_bool, [real]),
        (c.median_add_neighbour, ctypes.c_bool, [address]),
        (c.median_new_reading, ctypes.c_bool, [real]),
        (c.median_offer, ctypes.c_bool, [address, pointer]),
        (c.median_forget_the_silent, None, [ctypes.c_uint32, address]),
        (c.median_absorb, ctypes.c_bool, [address, pointer, pointer]),
        (c.median_estimate, real, []),
        (c.median_dual_sum, real, []),
    ]:
        function.restype, function.argtypes = returns, [pointer, *arguments]
    c.node_bytes = ctypes.c_size_t.in_dll(c, "median_node_bytes").value
    c.real = np.dtype(real)
    c.real_on_the_wire = c.real.newbyteorder("<")
    c.fields, c.numbers_offered = (FIELDS[:2], 2) if fixed_rho else (FIELDS, 4)
    return c


def set_up(deployment):
    """With `rho: auto`, `node.rho` is a variable of the struct, and no parameter."""
    return {"fixed_rho": deployment.constants.get("rho", 0)}


def library_of(node):
    return library(node.float_bits, node.fixed_rho, node.forget_after)


def keep(node, struct):
    """The node's variables are the bytes of the struct, and nothing else."""
    c = library_of(node)
    first = np.frombuffer(struct, c.real, len(c.fields))
    rest = np.frombuffer(struct, np.uint8, offset=first.nbytes)
    vars(node).update(zip(c.fields, first), rest=rest)


def call(node, function, *arguments):
    c = library_of(node)
    content = b"".join([*(getattr(node, name) for name in c.fields), node.rest])
    struct = ctypes.create_string_buffer(content, len(content))
    answer = getattr(c, function)(struct, *arguments)
    if struct.raw != content:
        keep(node, struct.raw)
    return answer


def take_reading(node, function):
    if not call(node, function, node.data[0]):
        raise InputError(f"a reading of {node.data[0]} is too large for the floats of median.c")


def add_neighbour(node, address):
    if not call(node, "median_add_neighbour", address):
        raise InputError(f"a node has over {address} neighbours; raise MEDIAN_MAX_NEIGHBOURS")


def start(node, link):
    keep(node, bytes(library_of(node).node_bytes))
    take_reading(node, "median_start")
    for address in range(node.degree):
        add_neighbour(node, address)


def new_neighbour(node, link):
    add_neighbour(node, node.degree - 1)


def new_reading(node, previous):
    take_reading(node, "median_new_reading")


def offer(node, out, link, links):
    """The floats become fields, as in the Python rule, so that liars and `precision` reach them."""
    c = library_of(node)
    packet = ctypes.create_string_buffer(HEAD_BYTES + c.numbers_offered * c.real.itemsize)
    call(node, "median_offer", links.index(link), packet)
    out.head = np.frombuffer(packet, np.uint8, HEAD_BYTES)
    floats = np.frombuffer(packet, c.real_on_the_wire, offset=HEAD_BYTES)
    out.x, out.dual, out.tuning = floats[:1], floats[1:2], floats[2:]


def packet_of(message):
    return b"".join([message.head, message.x, message.dual, message.tuning])


def absorb(node, mine, theirs, link, links):
    address = links.index(link)
    if node.forget_after:
        call(node, "median_forget_the_silent", round(1000 * node.now) % 2**32, address)
    call(node, "median_absorb", address, packet_of(mine), packet_of(theirs))


def observe(node, out, links):
    out.estimate = call(node, "median_estimate")
    out.conserved = call(node, "median_dual_sum")


rule = Rule(
    "device",
    solves=["median"],
    parameters={
        "float_bits": 32,
        "rho": Parameter("auto", above=1e-30, below=1e30),
        "forget_after": Parameter(0.0, least=0, below=2e6),  # 0 is never; the clock wraps at 4e6 s
    },
    per_neighbour=True,
    timed=True,
    set_up=set_up,
    start=start,
    new_neighbour=new_neighbour,
    new_reading=new_reading,
    offer=offer,
    absorb=absorb,
    observe=observe,
    needs_one_reading=True,
    traits=["survives loss"],
)
