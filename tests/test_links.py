"""Every link of the manual leads somewhere, and so does every page that the source names."""

import re

from support.shared import CHECKOUT

FOLDERS = ("ansible", "benchmarks", "central", "cli", "convert", "edge", "firmware_bridge", "models", "tests")
TEXT_SUFFIXES = {".py", ".sh", ".yml", ".j2", ".json", ".js", ".html", ".toml"}
PAGES = [CHECKOUT / "README.md", *(CHECKOUT / "docs").rglob("*.md")]


def prose(page):
    return re.sub("```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall("^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    return [link for link in re.findall(r"\]\(([^)]+)\)", prose(page)) if "://" not in link]


def leads_somewhere(link, folder, page=None):
    path, _, anchor = link.partition("#")
    target = folder / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_every_link_has_its_file_and_heading():
    found = [(page, link) for page in PAGES for link in links(page)]
    assert found
    assert [(page.name, link) for page, link in found if not leads_somewhere(link, page.parent, page)] == []


def test_every_page_that_the_source_names_exists():
    files = [*CHECKOUT.iterdir(), *(file for folder in FOLDERS for file in (CHECKOUT / folder).rglob("*"))]
    found = [
        (file, link)
        for file in files
        if file.suffix in TEXT_SUFFIXES and file.is_file()
        for link in re.findall(r"\bdocs/[\w/-]+\.md(?:#[\w-]+)?", file.read_text(encoding="utf-8"))
    ]
    assert found
    assert [(str(file), link) for file, link in found if not leads_somewhere(link, CHECKOUT)] == []


def test_the_readme_leads_to_every_page():
    linked = {CHECKOUT / link.partition("#")[0] for link in links(CHECKOUT / "README.md")}
    assert set((CHECKOUT / "docs").rglob("*.md")) - linked == set()
