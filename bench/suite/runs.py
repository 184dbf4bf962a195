"""Runs one task at a time in a fresh process, and keeps what it measured."""

import contextlib
import json
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[2]
OUT = ROOT / "bench" / "out"
SAMPLE_S = 0.2


class NoResult(Exception):
    """A run failed, or has not been made."""


def measure(task, **arguments):
    """The record of one of `tasks.TASKS`, with the peak memory and threads of its process tree."""
    before = psutil.cpu_times()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "record.json"
        path.write_text(json.dumps(arguments))
        child = psutil.Popen([sys.executable, "-m", "bench.suite.tasks", task, path], cwd=ROOT)
        memory = threads = 0
        try:
            while child.poll() is None:
                resident, running = _usage(child)
                memory, threads = max(memory, resident), max(threads, running)
                time.sleep(SAMPLE_S)
        finally:
            if child.poll() is None:
                child.kill()
        if child.returncode:
            raise NoResult(f"{task} ended with status {child.returncode}")
        record = json.loads(path.read_text())
    # The child knows its own peak exactly, which sampling can miss.
    peak = max(memory, record.pop("own_peak")) / 1e6
    stolen = _stolen(before, psutil.cpu_times())
    return record | dict(peak_mb=peak, os_threads=threads, stolen=stolen, arguments=arguments)


def _stolen(before, after):
    """Of the CPU time that this machine asked for, the share that a virtual machine's host kept."""
    steal, user, system = (
        getattr(after, name, 0) - getattr(before, name, 0) for name in ("steal", "user", "system")
    )
    return steal / max(steal + user + system, 1e-9)


def _usage(parent):
    """Shared pages count once for each process, so the memory errs high."""
    memory = threads = 0
    with contextlib.suppress(psutil.Error):
        for process in (parent, *parent.children(recursive=True)):
            memory += process.memory_info().rss
            threads += process.num_threads()
    return memory, threads


class Runs:
    """Records by task, case and seed, one JSON file each. With no seeds, it only reads."""

    def __init__(self, folder, seeds=0, fresh=False):
        self.folder, self.seeds, self.fresh = folder, seeds, fresh
        self.used = {}

    def get(self, task, case, variant="", *, seeds=None, keep=None, **arguments):
        """All records of this run, after making those that are missing.

        `seeds` lowers the number to make. A record serves if it had the same arguments or, given
        `keep`, if that accepts it.
        """
        stem = "--".join(filter(None, (case, task, variant)))
        count = self.seeds if seeds is None else min(seeds, self.seeds)
        if count and self.fresh and stem not in self.used:
            for path in self._files(stem):
                path.unlink()
        for seed in range(count):
            path, wanted = self.folder / f"{stem}.{seed}.json", arguments | {"seed": seed}
            if path.exists():
                old = json.loads(path.read_text())
                if keep(old) if keep else old["arguments"] == wanted:
                    continue
            print(f"{stem}, seed {seed}", file=sys.stderr, flush=True)
            self._save(measure(task, **wanted) | {"commit": _commit()}, path)
        if not (records := [json.loads(path.read_text()) for path in self._files(stem)]):
            raise NoResult(f"{stem} has not been run")
        self.used[stem] = records
        return records

    def cases(self):
        """The cases that have any record."""
        return sorted({path.name.split("--")[0] for path in self.folder.glob("*.json")})

    def _files(self, stem):
        return sorted(self.folder.glob(f"{stem}.*.json"))

    def _save(self, record, path):
        self.folder.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".part")
        partial.write_text(json.dumps(record))
        partial.replace(path)


def _commit():
    command = ["git", "describe", "--always", "--dirty"]
    with contextlib.suppress(OSError):
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.strip()
    return ""


def median(records, key):
    """What a run never reached counts as infinite."""
    return statistics.median(float("inf") if r[key] is None else r[key] for r in records)


def machine():
    """One sentence on where the figures come from."""
    names = ("ucac", "highspy", "clarabel", "numba")
    return (
        f"{platform.system()} on {platform.machine()}, {psutil.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB; Python {platform.python_version()}, "
        f"{', '.join(f'{name} {version(name)}' for name in names)}."
    )
