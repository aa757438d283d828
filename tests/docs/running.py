"""Runs a page's code blocks as a reader would, against a service that the test owns.

The `sh` blocks of a page run in order as one script, then its `python` blocks, then its `js`
blocks, in a folder that holds a copy of examples/. A comment before a block changes that:

    <!-- not run: why -->    it is left out
    <!-- fails: why -->      it runs alone, and must exit with an error or draw one over HTTP
"""

import re
import shutil
import subprocess
import sys

from tests.docs.pages import code_blocks
from tests.support.commands import environment
from tests.support.processes import ROOT
from tests.support.proxy import Proxy
from tests.support.tools import require_tool

DOCUMENTED_ADDRESS = "127.0.0.1:8000"
ADDRESS = re.compile(r"\b\w+://(?!/)[^/\s'\"`)]+|\blocalhost\b|\b\d+(?:\.\d+){3}(?::\d+)?")
# These take any bare word for a host, which no pattern could tell from a file's name.
FETCHES_ELSEWHERE = re.compile(rf"\b(curl|wget) (?!.*http://{re.escape(DOCUMENTED_ADDRESS)})")
STARTS_A_SERVER = re.compile(r"\bboxnewton (serve|worker)\b|^\s*(make|docker|pip|sudo) ", re.M)
SCRIPT_NAMES = {"sh": "page.sh", "python": "page.py", "js": "page.mjs"}


def faults_of_page(page, service_url, folder):
    """What went wrong, as sentences."""
    blocks = [block for block in code_blocks(page) if block.marker != "not run"]
    if unsafe := [fault for block in blocks for fault in _reasons_not_to_run(block)]:
        return unsafe
    shutil.copytree(
        ROOT / "examples", folder / "examples", ignore=shutil.ignore_patterns("node_modules")
    )
    faults = []
    for language in SCRIPT_NAMES:
        script = [block for block in blocks if block.language == language and not block.marker]
        if script and (fault := _run(script, service_url, folder)):
            faults.append(f"The {language} blocks failed: {fault}")
    for block in blocks:
        if block.marker == "fails" and not _run([block], service_url, folder):
            faults.append(f"Line {block.line} is marked as failing, but it worked.")
    return faults


def _reasons_not_to_run(block):
    for address in ADDRESS.findall(block.code):
        if address.removeprefix("http://") != DOCUMENTED_ADDRESS:
            yield f"Line {block.line} names {address}. Use http://{DOCUMENTED_ADDRESS}, or mark it."
    if command := FETCHES_ELSEWHERE.search(block.code):
        yield f"Line {block.line} runs {command[1]} with no address. Put it on the same line."
    if command := STARTS_A_SERVER.search(block.code):
        yield f"Line {block.line} runs `{command[0].strip()}`. Mark it <!-- not run: why -->."


def _run(blocks, service_url, folder):
    """What went wrong, or None."""
    language = blocks[0].language
    script = folder / SCRIPT_NAMES[language]
    with Proxy(service_url) as proxy:
        code = _at_their_lines(blocks).replace(DOCUMENTED_ADDRESS, proxy.url.partition("//")[2])
        script.write_text(code, encoding="utf-8")
        done = subprocess.run(
            [*_interpreter(language, code), script],
            cwd=folder,
            env=environment(BOXNEWTON_URL=proxy.url),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=120,
        )
    refused = [f"{request} got {status}" for request, status in proxy.exchanges if status >= 400]
    if done.returncode == 0 and not refused:
        return None
    return "\n".join(
        [f"exit {done.returncode}", *refused, done.stdout[-2000:], done.stderr[-4000:]]
    )


def _at_their_lines(blocks):
    """Each block stays at its line of the page, so that a traceback points there."""
    code = ""
    for block in blocks:
        code += "\n" * (block.line - 1 - code.count("\n")) + block.code
    return code


def _interpreter(language, code):
    if language == "python":
        return [sys.executable]
    if language == "js":
        return [require_tool("node")]
    for tool in re.findall(r"\b(curl|jq|node)\b", code):
        require_tool(tool)
    return [require_tool("bash"), "-euxo", "pipefail"]
