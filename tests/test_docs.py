"""The manual's examples run: each page's blocks in order, in one process and one empty folder."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import ucac

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def steps(page):
    """A line of Python for each example and each command. Tracebacks name the page's lines."""
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        language, body = block.groups()
        if language == "python":
            code = "\n" * text.count("\n", 0, block.start(2)) + body
            yield f"exec(compile({code!r}, {str(page)!r}, 'exec'))"
        elif language == "console":
            commands = re.findall(r"^\$ (.*)", body.replace("\\\n", ""), re.MULTILINE)
            assert commands, f"{page}: a console block has no line that starts with '$ '"
            for command in commands:
                yield f"__import__('subprocess').run({command!r}, shell=True, check=True)"


def run_page(page, folder):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, "-c", "\n".join(steps(page))],
        cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True, timeout=300,
    )  # fmt: skip


@pytest.mark.parametrize("page", [p for p in PAGES if any(steps(p))], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    done = run_page(page, tmp_path)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]


def test_blocks_share_names_and_files_and_a_failure_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "```python\nname = 'a.txt'\n```\n```console\n$ echo one > a.txt\noutput\n```\n"
        "```sh\nexit 1\n```\n```python\nprint(open(name).read())\n```\n```console\n$ exit 7\n```\n"
    )
    done = run_page(page, tmp_path)
    assert done.stdout.strip() == "one"
    assert done.returncode != 0
    assert "exit status 7" in done.stderr


def test_links_lead_to_files():
    broken = [
        f"{page.name}: {target}"
        for page in [*PAGES, ROOT / "bench" / "README.md"]
        for target in re.findall(r"\]\(([^)#]+)", BLOCK.sub("", page.read_text(encoding="utf-8")))
        if "://" not in target and not (page.parent / target).exists()
    ]
    assert broken == []


def test_the_api_page_has_every_public_name():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in ucac.__all__ if not re.search(rf"`{name}\b", text)] == []
