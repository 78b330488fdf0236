"""Sphinx builds the manual from its Markdown pages, and the API reference from the docstrings.

The pages are plain Markdown, so that they also read well in the repository. What only Sphinx
understands is added here as it reads them: the table of contents, and a page for each export.
"""

import importlib
import inspect
import pkgutil
import re
from importlib.metadata import version as version_of
from pathlib import Path

from docutils import nodes
from sphinx import addnodes

import qiskit_dqc

project = "qiskit-dqc"
release = version_of(project)
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "qiskit_sphinx_theme"]
exclude_patterns = ["_build"]
myst_heading_anchors = 4

html_theme = "qiskit-ecosystem"
html_title = f"{project} {release}"
html_show_copyright = html_show_sourcelink = html_copy_source = False

# In a docstring, `Network` is a link if it names an export, and plain code if not.
default_role = "py:obj"
add_module_names = False
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_numpy_docstring = False
python_maximum_signature_line_length = 100
toc_object_entries_show_parents = "hide"

DOCS = Path(__file__).parent
SECTIONS = {
    "tutorial": "Tutorial",
    "how-to": "How-to guides",
    "explanation": "Explanations",
    "reference": "Reference",
}
"""The section of a page, by its folder or name. All other pages are for contributors."""
LINK = re.compile(r"(?<!!)\[([^\]]+)\]\((?!\w+:)([^)#\s]+)[^)\s]*\)")
PUBLIC_TYPES = {
    "_Circuits": "QuantumCircuit | list[QuantumCircuit]",
    "_Result": "DistributionResult",
    "ConfiguredMethod": "AnalysisPass",
    "NetworkTarget": "Target",
}
"""What a user knows in place of each private type in an annotation."""


def public_modules():
    found = (each.name for each in pkgutil.iter_modules(qiskit_dqc.__path__))
    names = [f"qiskit_dqc.{name}" for name in found if not name.startswith("_")]
    return [qiskit_dqc, *map(importlib.import_module, names)]


def exports():
    modules = public_modules()
    return [(module, name, getattr(module, name)) for module in modules for name in module.__all__]


def is_ours(thing):
    return getattr(thing, "__module__", "").split(".")[0] == "qiskit_dqc"


def write_api_pages(app):
    """Write a page for each export into `api/`, and remove those of former exports."""
    pages = {
        DOCS / "api" / f"{module.__name__}.{name}.rst": api_page(module, name, export)
        for module, name, export in exports()
    }
    (DOCS / "api").mkdir(exist_ok=True)
    for stale in set(DOCS.glob("api/*.rst")) - set(pages):
        stale.unlink()
    for path, text in pages.items():
        path.write_text(text, "utf-8")


def api_page(module, name, export):
    directive = f"autofunction:: {name}" if inspect.isfunction(export) else f"autodata:: {name}"
    if inspect.isclass(export):
        give_signature(export)
        foreign = ", ".join(base.__name__ for base in export.__mro__ if not is_ours(base))
        directive = f"autoclass:: {name}\n   :members:\n   :inherited-members: {foreign}"
        if public_base(export) not in (object, tuple):
            directive += "\n   :show-inheritance:"
    return (
        f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: {module.__name__}\n\n"
        f"``from {module.__name__} import {name}``\n\n.. {directive}\n"
    )


def give_signature(cls):
    """Autodoc would show private fields, and for a pass the `*args` of Qiskit's metaclass."""
    if is_ours(cls.__init__):
        arguments = list(inspect.signature(cls.__init__).parameters.values())[1:]
        cls.__signature__ = inspect.Signature([a for a in arguments if not a.name.startswith("_")])


def show_argument_types(app, what, name, cls, options, lines):
    """Autodoc would give an argument the type of the attribute of that name, which is narrower."""
    if what == "class" and hasattr(cls, "__signature__"):
        lines[:] = [with_type(line, cls.__signature__.parameters) for line in lines]


def with_type(line, arguments):
    field = re.match(r":param (\w+):", line)
    argument = arguments.get(field[1]) if field else None
    if argument is None or not isinstance(argument.annotation, str):
        return line
    return f":param {argument.annotation} {line.removeprefix(':param ')}"


def public_base(cls):
    public = [export for _, _, export in exports()]
    return next(base for base in cls.__mro__[1:] if not is_ours(base) or base in public)


def show_public_base(app, name, cls, options, bases):
    bases[:] = [public_base(cls)]


def skip_tuple_fields(app, what, name, member, skip, options):
    """The class describes them, and their own docstrings say only "Alias for field number 0"."""
    return True if (member.__doc__ or "").startswith("Alias for field") else None


def show_public_types(app, doctree):
    """An annotation names a class by the private module that defines it."""
    public = {
        f"{export.__module__}.{export.__name__}": f"{module.__name__}.{name}"
        for module, name, export in exports()
        if inspect.isclass(export)
    }
    for reference in doctree.findall(addnodes.pending_xref):
        if reference.get("refdomain") != "py":
            continue
        reference["reftarget"] = public.get(reference["reftarget"], reference["reftarget"])
        for text in list(reference.findall(nodes.Text)):
            name = re.sub(r"^qiskit_dqc\._[\w.]*\.", "", text)
            text.parent.replace(text, nodes.Text(PUBLIC_TYPES.get(name, name)))


def toctree(pages, caption=""):
    options = ":hidden:\n" + (f":caption: {caption}\n" if caption else "")
    return f"\n\n```{{toctree}}\n{options}\n" + "\n".join(pages) + "\n```\n"


def with_contents(index):
    """The sidebar lists the pages in the order in which the index links them."""
    sections = {caption: [] for caption in [*SECTIONS.values(), "Contributing"]}
    for path in dict.fromkeys(path for _, path in LINK.findall(index)):
        if path.endswith(".md") and not path.startswith(".."):
            page = path.removesuffix(".md")
            sections[SECTIONS.get(page.split("/")[0], "Contributing")].append(page)
    return index + "".join(toctree(pages, caption) for caption, pages in sections.items() if pages)


def with_api_links(page):
    """Link each row of a module's table to the page of that export."""
    lines, module, pages = page.splitlines(), None, []
    for number, line in enumerate(lines):
        if heading := re.fullmatch(r"## `?(.*?)`?", line):
            module = heading[1] if heading[1].startswith("qiskit_dqc") else None
        elif module and (row := re.match(r"\| `(\w+)` (\|.*)", line)):
            pages.append(f"/api/{module}.{row[1]}")
            lines[number] = f"| [`{row[1]}`]({pages[-1]}.rst) {row[2]}"
    return "\n".join(lines) + toctree(pages)


def without_links_to_the_repository(page, folder):
    """Sphinx offers other files for download, but has no page for a folder or for the README."""

    def replacement(link):
        target = (folder / link[2]).resolve()
        is_outside = target.suffix == ".md" and not target.is_relative_to(DOCS.resolve())
        return link[1] if target.is_dir() or (is_outside and target.exists()) else link[0]

    return LINK.sub(replacement, page)


def complete_page(app, name, source):
    if not name.startswith("api/"):
        source[0] = without_links_to_the_repository(source[0], (DOCS / name).parent)
    if name == "index":
        source[0] = with_contents(source[0])
    elif name == "reference/api":
        source[0] = with_api_links(source[0])


def setup(app):
    app.connect("builder-inited", write_api_pages)
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", show_argument_types)
    app.connect("autodoc-process-bases", show_public_base)
    app.connect("autodoc-skip-member", skip_tuple_fields)
    app.connect("doctree-read", show_public_types)
