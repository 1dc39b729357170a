"""A job on its way to another process. It travels in memory only, with its files already read."""

import hashlib
import sys
import sysconfig
from pickle import PicklingError
from typing import NamedTuple

import cloudpickle

from gossipsim.base.errors import InputError
from gossipsim.experiment.tasks import Job, Task
from gossipsim.version import __version__


class Parcel(NamedTuple):
    digest: str
    version: str
    content: bytes


def wrap(job: Job) -> Parcel:
    """A user's rule goes by value, with any of the user's own modules that it reaches."""
    installed = (
        *map(sysconfig.get_path, ("stdlib", "platstdlib")),
        "site-packages",
        "dist-packages",
    )
    by_value = [
        module
        for name, module in (list(sys.modules.items()) if job.has_own_code else [])
        if isinstance(file := vars(module).get("__file__"), str)
        and file.endswith(".py")
        and not any(place in file for place in installed)
        and name.partition(".")[0] not in ("gossipsim", "__main__")
        and name == module.__name__
        and name not in cloudpickle.list_registry_pickle_by_value()
    ]
    for module in by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        content = cloudpickle.dumps(job.cases)
    except (PicklingError, TypeError) as error:
        raise InputError(f"your code cannot be sent to workers ({error}); use --jobs 1") from None
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return Parcel(hashlib.sha256(content).hexdigest(), __version__, content)


_unwrapped: tuple[str, Job] | None = None


def execute(parcel: Parcel, task: Task) -> str:
    global _unwrapped
    if parcel.version != __version__:
        raise RuntimeError(f"a worker has gossipsim {__version__}, not {parcel.version}")
    held = _unwrapped
    if held is None or held[0] != parcel.digest:
        held = _unwrapped = (parcel.digest, Job(cloudpickle.loads(parcel.content)))
    return held[1].execute(task)
