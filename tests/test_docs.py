"""Every example in the README and the docs runs, and every link leads somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import suspension_monitor as sm
from suspension_monitor.files.storage.bundled import bundled

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"  # its blocks build on one another


def fenced(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)


def blocks(page, language):
    return [text for marked, text in fenced(page) if marked == language and page != TUTORIAL]


def pages_with(language, text=""):
    found = [page for page in PAGES if any(text in block for block in blocks(page, language))]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    if page.name == "README.md":
        assert capsys.readouterr().out == blocks(page, "text")[0]


@pages_with("toml", "t_span")
def test_scenario_examples_are_proved(page, tmp_path):
    for block in blocks(page, "toml"):
        if "t_span" in block:
            (tmp_path / "example.toml").write_text(block, encoding="utf-8")
            assert sm.run(sm.load_scenario(tmp_path / "example.toml")).reason is None


def commands_on_bundled_files(page):
    """Those that need no file or server of the reader's own."""
    text = "".join(blocks(page, "sh") + blocks(page, "")).replace("\\\n", " ")
    lines = [
        shlex.split(line, comments=True)
        for line in text.splitlines()
        if line.startswith("suspension-monitor ")
    ]
    if page.name == "README.md":
        return [words[1:] for words in lines]
    return [words[1:] for words in lines if words[2] in bundled("scenarios") and "--scheduler" not in words]


@pytest.mark.parametrize("page", list(filter(commands_on_bundled_files, PAGES)), ids=lambda page: page.name)
def test_commands_reach_a_verdict(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for arguments in commands_on_bundled_files(page):
        outcome = cli(*arguments)
        # A sweep is meant to reach past the safe region, and the example script to hold a bad solve.
        assert outcome.code == (3 if arguments[0] in ("sweep", "audit-script") else 0), outcome.err


def test_the_tutorial_runs_from_top_to_bottom_and_prints_what_it_says(cli, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    names = {}
    printed = ""
    for language, text in fenced(TUTORIAL):
        if language == "toml":
            with open(text.splitlines()[0].split()[-1], "a", encoding="utf-8") as file:
                file.write(text)
        elif language == "sh":
            code, printed, problem = cli(*shlex.split(text)[1:])
            assert code == 0, problem
        elif language == "python":
            exec(compile(text, TUTORIAL.name, "exec"), names)
            printed = capsys.readouterr().out
        else:
            assert printed.endswith(text)
    model = names["scenario"].model
    assert (round(model.spring_stiffness, -3), round(model.damping, -2)) == (24000, 2000)
    assert all(
        Path(name).exists() for name in ("fit.html", "drive.html", "loop.html", "guard/fitted_guard.h")
    )


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.S)
    for link in re.findall(r"\]\((?!http)([^)]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
