"""The code blocks, links and anchors of a Markdown page."""

import re
from dataclasses import dataclass
from itertools import pairwise

from markdown_it import MarkdownIt

from tests.support.processes import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

LANGUAGE_OF_FENCE = {
    **dict.fromkeys(["sh", "bash", "shell"], "sh"),
    **dict.fromkeys(["python", "py"], "python"),
    **dict.fromkeys(["js", "javascript"], "js"),
}
MARKER = re.compile(r"<!--\s*(not run|fails):\s*\S.*-->\s*", re.DOTALL)


@dataclass(frozen=True)
class Block:
    language: str
    code: str
    line: int
    marker: str | None


def tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def code_blocks(page):
    blocks, marker = [], None
    for token in tokens(page):
        if token.type == "fence" and (language := LANGUAGE_OF_FENCE.get(token.info.strip())):
            blocks.append(Block(language, token.content, token.map[0] + 2, marker))
        match = token.type == "html_block" and MARKER.fullmatch(token.content.strip())
        marker = match[1] if match else None
    return blocks


def link_targets(page):
    for token in tokens(page):
        for part in [token, *(token.children or [])]:
            if part.type in ("link_open", "image"):
                yield part.attrs.get("href") or part.attrs["src"]
            elif part.type in ("html_block", "html_inline"):
                yield from re.findall(r'(?:href|src|srcset)="([^"]+)"', part.content)


def anchors(page):
    """As GitHub makes them from the headings."""
    parsed, found = tokens(page), set()
    for opening, heading in pairwise(parsed):
        if opening.type == "heading_open":
            text = "".join(child.content for child in heading.children)
            anchor = slug = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            repeats = 0
            while anchor in found:
                repeats += 1
                anchor = f"{slug}-{repeats}"
            found.add(anchor)
    return found
