"""The manual's links lead somewhere, the guides' commands run, and all other commands parse."""

import re
import shlex
import shutil
from datetime import UTC, datetime
from functools import cache
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt
from typer.main import get_command

from fmsplan.data import example
from fmsplan.flows.cli import app, main

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
FOLDERS = ("benchmarks", "data", "docs", "flows", "pipeline", "stages", "tests")
PAGES = [*ROOT.glob("*.md"), *sorted(page for name in FOLDERS for page in (ROOT / name).rglob("*.md"))]
CLI = get_command(app)
# Where a command would ask the clock, it is a Monday in the tutorial's week.
BEFORE_THE_SHIFT, IN_THE_SHIFT = "2027-03-01 05:30", "2027-03-01 09:30"

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


@cache
def blocks(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text("utf-8"))


def spans(page, kind):
    return [span for block in blocks(page) for span in block.children or () if span.type == kind]


def links(page):
    return [
        *(span.attrs["href"] for span in spans(page, "link_open")),
        *(span.attrs["src"] for span in spans(page, "image")),
        *re.findall(r'<img src="([^"]+)"', page.read_text("utf-8")),
    ]


def anchors(page):
    """As GitHub makes them from the headings."""
    titles = [text.content for tag, text in pairwise(blocks(page)) if tag.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def leads_somewhere(page, link):
    address = urlsplit(link)
    target = (page.parent / unquote(address.path)).resolve() if address.path else page
    return bool(address.scheme) or (
        target.exists() and (not address.fragment or unquote(address.fragment) in anchors(target))
    )


def command_lines(block):
    """Those that call fmsplan, without any environment variables before it."""
    text = block.content.replace("\\\n", " ") if block.type == "fence" else ""
    return re.findall(r"""^(?:\$ )?(?:[A-Z_]+=(?:'[^']*'|\S+) )*(fmsplan .*)""", text, re.MULTILINE)


def split(line):
    """The command that a line calls, its name, and its arguments."""
    command, name, words = CLI, [], shlex.split(line, comments=True)[1:]
    while words and words[0] in getattr(command, "commands", ()):
        name.append(words.pop(0))
        command = command.commands[name[-1]]
    return command, name, words


def flags(command):
    return {flag for each in command.params for flag in each.opts if flag.startswith("--")}


def complaint(line, whole):
    """What the command line would say against it. Unless it is `whole`, arguments may be missing."""
    command, _, words = split(line)
    if hasattr(command, "commands"):
        return "no such command" if set(words) - flags(command) - {"--help"} else None
    try:
        command.make_context("fmsplan", words)
    except Exception as error:  # Typer's own kinds differ between its releases
        placeholder = re.search(r"'[A-Z]+' is not", str(error))
        if whole or not (placeholder or type(error).__name__ == "MissingParameter"):
            return repr(error)
    return None


@every_page
def test_links_lead_somewhere(page):
    assert [link for link in links(page) if not leads_somewhere(page, link)] == []


def test_the_index_lists_every_page():
    listed = {"README.md", *links(DOCS / "README.md")}
    assert [page.name for page in DOCS.glob("*.md") if page.name not in listed] == []


def test_the_source_files_that_are_named_exist():
    files = [path.as_posix() for name in FOLDERS for path in (ROOT / name).rglob("*.py")]
    named = {span.content for page in PAGES for span in spans(page, "code_inline")}
    sources = sorted(name for name in named if re.fullmatch(r"[\w/]+\.py", name))
    assert [name for name in sources if not any(file.endswith(f"/{name}") for file in files)] == []


@every_page
def test_commands_parse(page):
    whole = [line for block in blocks(page) for line in command_lines(block)]
    mentioned = [span.content for span in spans(page, "code_inline") if span.content.startswith("fmsplan ")]
    # A mention may list several commands, as in `fmsplan study rules|methods CASE`.
    mentioned = [
        re.sub(r"\S+\|\S+", choice, line)
        for line in mentioned
        for choice in "".join(re.findall(r"\S+\|\S+", line)).split("|")
    ]
    complaints = {line: complaint(line, line in whole) for line in whole + mentioned}
    assert {line: text for line, text in complaints.items() if text} == {}


def test_the_checks_notice_mistakes():
    for line in ("fmsplan site plot cell", "fmsplan plan shop --shift 3", "fmsplan plan --loading best"):
        assert complaint(line, whole=False)
    assert complaint("fmsplan verify shop", whole=True)
    assert not leads_somewhere(DOCS / "guide.md", "gone.md")
    assert not leads_somewhere(DOCS / "guide.md", "cases.md#gone")


def test_every_flag_is_documented():
    def all_flags(command):
        return flags(command).union(*map(all_flags, getattr(command, "commands", {}).values()))

    manual = "".join(page.read_text("utf-8") for page in DOCS.glob("*.md"))
    assert all_flags(CLI) - set(re.findall(r"--[a-z-]+", manual)) == set()


class Sunday(datetime):
    @classmethod
    def now(cls, tz=None):
        return datetime(2027, 2, 28, 12, tzinfo=UTC)


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    """Does as a page says, with the least effort and without a server. Gives what each command printed.

    A block marked `file=PATH` is added to that file. One marked `output` is part of what was last printed.
    """
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(example, "datetime", Sunday)

    def run(line):
        command, name, words = split(line)
        now = BEFORE_THE_SHIFT if name[-1] == "plan" else IN_THE_SHIFT
        added = {"--local": [], "--at": [now], "--start": [now], "--time-limit": ["0"]}
        for flag in sorted(flags(command) & (added.keys() - set(words) | {"--time-limit"})):
            words += [flag, *added[flag]]
        with pytest.raises(SystemExit) as stopped:
            main(name + words)
        printed = "".join(capsys.readouterr())
        assert stopped.value.code == (2 if line.endswith("# exits with 2") else 0), f"{line}\n{printed}"
        return printed

    def follow(page, commands=True):
        printed = []
        for block in blocks(page):
            if file := re.search(r"file=(\S+)", block.info):
                Path(file[1]).parent.mkdir(exist_ok=True)
                with open(file[1], "a", encoding="utf-8") as text:
                    text.write(block.content)
            elif commands and block.info == "output":
                assert block.content in printed[-1]
            elif commands:
                printed += [run(line) for line in command_lines(block) if split(line)[1] != ["serve"]]
        return printed

    return follow


def test_the_tutorial_goes_as_told(follow):
    printed = follow(DOCS / "tutorial.md")
    proposal = next(block.content for block in blocks(DOCS / "tutorial.md") if "shop.toml" in block.info)
    assert proposal in printed[0]
    assert "7 faults" in printed[0]
    assert re.findall(r"^  (r\d) ", printed[-1], re.MULTILINE) == ["r1", "r2", "r1"]


def test_the_readme_runs(follow):
    shutil.copytree(ROOT / "data" / "examples", "data/examples")
    assert follow(ROOT / "README.md")


def test_the_guide_runs_and_its_plan_can_be_read(follow):
    for name in ("guide.md", "report.md", "verification.md"):
        assert follow(DOCS / name)


@pytest.mark.parametrize("name", ["site.md", "steering.md"])
def test_the_tasks_of_a_site_run(follow, name):
    follow(DOCS / "tutorial.md", commands=False)
    assert follow(DOCS / name)
