"""Every example in the README and the manual runs, and prints what the page shows."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from qiskit_dqc import __version__
from qiskit_dqc._cli import main

ROOT = Path(__file__).parents[2]
PAGES = [
    *sorted(ROOT.glob("*.md")),
    *sorted(page for page in ROOT.glob("docs/**/*.md") if "_build" not in page.parts),
]
# A `text` block right after a `python` block is what that block prints.
BLOCK = re.compile(
    r"^```(python|console)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE
)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def title_of(page):
    return page.relative_to(ROOT).as_posix()


def assert_printed(shown, printed):
    """Three dots stand for any text, and spaces at the end of a line do not count."""
    shown, printed = (
        "\n".join(line.rstrip() for line in text.splitlines()).strip("\n") + "\n"
        for text in (shown, printed)
    )
    if not doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS):
        assert printed == shown


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=title_of
)
def test_the_examples_of_a_page_print_what_it_shows(page, tmp_path, monkeypatch, capsys):
    # The folder is empty, as the manual must work without a clone.
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace = {"__name__": "__main__"}
    for language, text, shown in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
            assert_printed(shown, capsys.readouterr().out)
            continue
        for command, shown in COMMAND.findall(text):
            name, *arguments = shlex.split(command)
            if name == "cat":
                assert_printed(shown, Path(*arguments).read_text("utf-8"))
            else:
                assert name == "qiskit-dqc", "Other commands belong in an `sh` block."
                assert main(arguments) == 0, command
                assert_printed(shown, capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=title_of)
def test_links_between_pages_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_the_citation_file_has_the_version_of_the_package():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
