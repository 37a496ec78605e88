"""The examples in the README and the manual run, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from fancast.cli.main import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def commands(block):
    """Each `fancast` command's arguments, up to any pipe, redirection or comment."""
    for line in block.replace("\\\n", " ").splitlines():
        if line.startswith("fancast "):
            yield shlex.split(re.split(r" [|>] ", line)[0], comments=True)[1:]


@pytest.mark.filterwarnings("ignore::fancast.FancastWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "checkout" / "examples")
    monkeypatch.chdir(tmp_path / "checkout")
    has_shared = (ROOT.parent / "shared").is_dir()
    if has_shared:
        (tmp_path / "shared").symlink_to(ROOT.parent / "shared")
    namespace = {"__name__": __name__}
    for language, block in re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.M | re.S):
        if "../shared/" in block and not has_shared:
            pytest.skip("the rest of the page needs the real data sets in ../shared")
        if language == "python":
            exec(compile(block, page.name, "exec"), namespace)
        else:
            for arguments in commands(block):
                assert main(arguments) == 0, f"{arguments}: {capsys.readouterr().err}"


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.S)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_named_benchmarks_exist():
    named = {name for page in PAGES for name in re.findall(r"bench NAME=(\w+)", page.read_text())}
    assert named
    assert named <= {script.stem for script in (ROOT / "benchmarks").glob("*.py")}


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
