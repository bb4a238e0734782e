import re

from mpexp.config import catalog
from tests.stored import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_every_config_key_is_documented():
    text = (ROOT / "docs/config.md").read_text() + (ROOT / "docs/data.md").read_text()
    keys = set(catalog.flatten(catalog.shipped(".", "config")))
    for group in "algo", "data", "loss", "penalty":
        for path in (catalog.CONF / group).glob("*.yaml"):
            keys |= {path.stem, *catalog.flatten(catalog.shipped(group, path.stem), f"{group}.")}
    assert [
        key for key in keys if not key.endswith(("defaults", "_target_")) and f"`{key}`" not in text
    ] == []


def test_every_link_leads_somewhere():
    links = [
        (page, link) for page in PAGES for link in re.findall(r'(?:\]\(|src=")([^)"]+)', page.read_text())
    ]
    assert len(links) > 20
    for page, link in links:
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], link
