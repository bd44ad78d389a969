import re
from pathlib import Path

import pytest

from gateway.config import Config, sections
from gateway.geo.regions import REGIONS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


def test_every_setting_is_in_the_reference():
    models = [Config, *vars(sections).values()]
    for model in (m for m in models if isinstance(m, type) and issubclass(m, sections.Section)):
        page = "operators.md" if issubclass(model, sections.Account) else "configuration.md"
        text = (ROOT / "docs" / page).read_text(encoding="utf-8")
        for name, field in model.model_fields.items():
            assert re.search(rf"`\[*{field.alias or name}[`\].]", text), f"{model.__name__}.{name}"


def test_the_glossary_has_every_regions_codes():
    glossary = (ROOT / "docs/glossary.md").read_text(encoding="utf-8")
    for region in REGIONS.values():
        assert f"| {region.code} | {region.nuts3} | {region.name} |" in glossary
