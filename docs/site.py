"""MkDocs hooks that bring into the site what the manual links to outside docs/, so that every link is checked.

They also have a search for a term of the trade find the glossary and the pages before the API reference.
"""

import json
import os
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
PAGES = {
    ROOT / "README.md": "index.md",
    ROOT / "CHANGELOG.md": "changelog.md",
    ROOT / "CONTRIBUTING.md": "contributing.md",
    ROOT / "examples" / "README.md": "examples.md",
}
LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#\s]+")
TERM = re.compile(r"^\| (.+) \| (.+) \| (.+) \|$", re.M)
UNSEARCHED = "---\nsearch:\n  exclude: true\n---\n"


def page_of(path):
    """Where a file or folder of the repository is in the site."""
    if path in PAGES or (path.is_relative_to(DOCS) and path.suffix != ".py"):
        return PAGES.get(path) or path.relative_to(DOCS).as_posix()
    return "source-" + "-".join(path.relative_to(ROOT).parts) + ".md"


def targets(text, folder):
    return [(folder / link).resolve() for link in LINK.findall(text)]


def relinked(text, folder):
    return LINK.sub(lambda link: page_of((folder / link[0]).resolve()), text)


def listing(path):
    title = f"# {path.relative_to(ROOT).as_posix()}\n\n"
    if path.is_dir():
        return UNSEARCHED + title + "".join(f"- `{name}`\n" for name in sorted(os.listdir(path)) if name[0] != "_")
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
        return "\n\n".join(source if kind == "markdown" else f"```python\n{source}\n```" for kind, source in cells)
    return UNSEARCHED * (path.parent.name != "examples") + f"{title}````{path.suffix[1:]}\n{text}````\n"


def on_files(files, config):
    linked = set()
    for path in (*PAGES, *DOCS.glob("*.md")):
        text = path.read_text(encoding="utf-8")
        linked.update(targets(text, path.parent))
        if path in PAGES:
            files.append(File.generated(config, PAGES[path], content=relinked(text, path.parent)))
    for path in sorted(linked):
        if path.exists() and page_of(path).startswith("source-"):
            files.append(
                File.generated(config, page_of(path), content=listing(path), inclusion=InclusionLevel.NOT_IN_NAV)
            )
    return files


def as_sections(glossary):
    """The search finds sections, and not the rows of a table."""
    introduction, _, table = glossary.partition("| Term |")
    return introduction + "".join(
        f"## {term}\n\n{meaning}.\n\nIn flowsim: {use}\n\n" for term, meaning, use in TERM.findall(table)
    )


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "glossary.md":
        markdown = as_sections(markdown)
    if page.file.src_uri == "api.md":
        page.meta["search"] = {"boost": 0.01}
    return markdown if page.file.generated_by else relinked(markdown, DOCS)
