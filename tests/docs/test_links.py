from urllib.parse import unquote, urlsplit

import pytest

from tests.docs.pages import PAGES, anchors, link_targets


def broken_links(page):
    for target in link_targets(page):
        link = urlsplit(target)
        if link.scheme or link.netloc:
            continue
        path = page.parent / unquote(link.path) if link.path else page
        needs_anchor = link.fragment and path.suffix == ".md"
        if not path.exists() or (needs_anchor and unquote(link.fragment) not in anchors(path)):
            yield target


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    assert list(broken_links(page)) == []


def test_broken_links_are_caught(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `x0` field\n\n[a](#the-x0-field) [b](page.md#nothing) ![c](gone.png)\n\n"
        "| d |\n|---|\n| [e](gone.md) |\n"
    )
    assert list(broken_links(page)) == ["page.md#nothing", "gone.png", "gone.md"]
