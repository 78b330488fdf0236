"""Every export of every public module is documented, and its examples print what they show."""

import doctest
import importlib
import inspect
import pkgutil
import re
from functools import cached_property
from pathlib import Path

import pytest
from matplotlib import pyplot

import qiskit_dqc

ROOT = Path(__file__).parents[2]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def lacks_an_extra(error):
    """Whether the error stems from an optional package that is not installed."""
    project = (ROOT / "pyproject.toml").read_text("utf-8")
    extras = project.split("[project.optional-dependencies]")[1].split("\n[")[0]
    while error is not None:
        if isinstance(error, ModuleNotFoundError) and error.name:
            return bool(re.search(rf'"{error.name.split(".")[0]}\b', extras))
        error = error.__context__
    return False


def public_modules():
    yield qiskit_dqc
    for found in pkgutil.iter_modules(qiskit_dqc.__path__):
        if not found.name.startswith("_"):
            try:
                yield importlib.import_module(f"qiskit_dqc.{found.name}")
            except (ImportError, qiskit_dqc.DistributionError) as error:
                if not lacks_an_extra(error):
                    raise


def is_ours(thing):
    return getattr(thing, "__module__", "").split(".")[0] == "qiskit_dqc"


def members_of(name, export):
    """The public methods and properties that a class has from this package."""
    for base in reversed(export.__mro__ if inspect.isclass(export) else []):
        for key, member in vars(base).items() if is_ours(base) else []:
            if key.startswith("_"):
                continue
            if isinstance(member, property | cached_property):
                yield f"{name}.{key}", member
            elif is_ours(function := getattr(member, "__func__", member)) and callable(function):
                yield f"{name}.{key}", function


EXPORTS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in public_modules()
    for name in module.__all__
}
# A constant has no docstring of its own.
DEFINED = {name: each for name, each in EXPORTS.items() if is_ours(each) and callable(each)}
MEMBERS = {key: member for item in DEFINED.items() for key, member in members_of(*item)}
DOCUMENTED = DEFINED | MEMBERS


def docstring(thing):
    """Its own, where `inspect.getdoc` would take that of a base class."""
    return inspect.cleandoc(thing.__doc__ or "")


def section(thing, *titles):
    pattern = rf"^(?:{'|'.join(titles)}):\n((?:(?: .*)?\n)*)"
    return "".join(re.findall(pattern, docstring(thing) + "\n", re.MULTILINE))


def arguments_of(thing):
    if inspect.isclass(thing):
        # The signature of a pass is that of Qiskit's metaclass.
        own = arguments_of(thing.__init__) if is_ours(thing.__init__) else []
        return getattr(thing, "_fields", own)
    names = inspect.signature(thing).parameters
    return [name for name in names if name not in ("self", "cls") and not name.startswith("_")]


def faults_of(thing):
    if not docstring(thing):
        yield "It has no docstring."
    if not callable(thing):
        return
    listed = section(thing, "Args", "Attributes")
    heads = re.findall(r"^    ([\w*][\w*, ]*?)(?: \(.*\))?:", listed, re.MULTILINE)
    described = {name.strip("* ") for head in heads for name in head.split(",")}
    if missing := [name for name in arguments_of(thing) if name not in described]:
        yield f"It does not describe {missing}."
    if inspect.isfunction(thing):
        returns = inspect.signature(thing).return_annotation not in (None, "None")
        if returns and not section(thing, "Returns", "Yields"):
            yield "It has no Returns section."


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_docstring_describes_the_arguments_and_the_value(name):
    assert not list(faults_of(DOCUMENTED[name]))


def test_omissions_are_noticed():
    def halve(number: int, *, exactly: bool = False) -> int:
        """Halve a number, exactly or not.

        Args:
            number: The number to halve
                exactly: or not.
        """

    assert list(faults_of(halve)) == [
        "It does not describe ['exactly'].",
        "It has no Returns section.",
    ]
    assert {"qiskit_dqc.Network.load", "qiskit_dqc.QPU.num_qubits"} <= set(MEMBERS)


@pytest.mark.parametrize("name", DEFINED)
def test_an_export_has_an_example(name):
    assert ">>> " in section(DEFINED[name], "Example", "Examples")


@pytest.mark.parametrize("name", [n for n, each in DOCUMENTED.items() if ">>>" in docstring(each)])
def test_an_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    # It starts with no names, so that a reader can paste it.
    example = doctest.DocTestParser().get_doctest(
        docstring(DOCUMENTED[name]), {"__name__": "__main__"}, name, None, None
    )
    try:
        doctest.DebugRunner(verbose=False, optionflags=FLAGS).run(example)
    except doctest.DocTestFailure as failure:
        shown = failure.example
        raise AssertionError(f"{shown.source}prints\n{failure.got}not\n{shown.want}") from None
    except doctest.UnexpectedException as failure:
        if lacks_an_extra(failure.exc_info[1]):
            pytest.skip(str(failure.exc_info[1]))
        raise failure.exc_info[1] from None
    finally:
        pyplot.close("all")


def test_the_page_of_the_api_lists_the_exports():
    page = (ROOT / "docs/reference/api.md").read_text("utf-8")
    for module in public_modules():
        _, _, rest = page.partition(f"\n## `{module.__name__}`\n")
        rows = re.findall(r"^\| `(\w+)` \|", rest.split("\n## ")[0], re.MULTILINE)
        assert sorted(rows) == sorted(module.__all__), module.__name__
