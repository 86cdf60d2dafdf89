"""The rows of the Markdown table, and their verdicts."""

import os
import platform
import re
from dataclasses import astuple, dataclass
from importlib.metadata import distributions
from pathlib import Path

import psutil

HEADER = "| Work | optiharvest | Compared with | Ratio | Target | Verdict |\n|---|---|---|---|---|---|"
LIBRARIES = ("casadi", "gekko", "heyoka", "numpy", "scipy")


@dataclass(frozen=True)
class Timing:
    seconds: float
    error: float | None = None
    """Relative, against a reference that neither side computed."""
    label: str = ""

    def __str__(self) -> str:
        time = f"{self.seconds:.3g} s" if self.seconds >= 0.9995 else f"{1e3 * self.seconds:.3g} ms"
        # An error below rounding is luck.
        error = "" if self.error is None else f", error {max(self.error, 1e-16):.0e}".replace("e-0", "e-")
        return f"{self.label}: {time}{error}" if self.label else time + error


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    other: str = ""
    ratio: str = ""
    target: str = ""
    verdict: str = ""

    def __str__(self) -> str:
        return f"| {' | '.join(astuple(self))} |"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def faster(work: str, ours: Timing, peer: Timing, times: float | None = None) -> Row:
    """`times` is the least speed-up that meets the target; under 1, it allows us to be slower."""
    ratio = peer.seconds / ours.seconds
    cells = work, str(ours), str(peer), _speed_up(ratio)
    if times is None:
        return Row(*cells)
    target = "no slower" if times == 1 else f"{'at most ' if times < 1 else ''}{_speed_up(times)}"
    if ours.error is not None and peer.error is not None and not ours.error <= peer.error:
        return Row(*cells, target, f"{verdict(False)}: less accurate")
    return Row(*cells, target, verdict(ratio >= times))


def at_most(work: str, ours: Timing, other: Timing, times: float) -> Row:
    """For two pieces of our own work, of which the first may take so many `times` as long."""
    ratio = ours.seconds / other.seconds
    return Row(work, str(ours), str(other), f"{ratio:.3g}x", f"at most {times:.3g}x", verdict(ratio <= times))


def _speed_up(ratio: float) -> str:
    return f"{ratio:.3g}x faster" if ratio >= 1 else f"{1 / ratio:.3g}x slower"


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    installed = {package.name.lower(): package.version for package in distributions()}
    versions = ", ".join(f"{name} {installed[name]}" for name in LIBRARIES if name in installed)
    return (
        f"{named[1] if named else platform.processor()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GB, {platform.system()} {platform.machine()}; "
        f"load {psutil.getloadavg()[0]:.1f} at the start.\nPython {platform.python_version()}, {versions}."
    )
