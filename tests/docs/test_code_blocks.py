import pytest

from tests.docs.pages import PAGES, code_blocks
from tests.docs.running import faults_of_page

RUNNABLE = [page for page in PAGES if any(b.marker != "not run" for b in code_blocks(page))]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_the_code_on_a_page_works(page, service, tmp_path):
    if faults := faults_of_page(page, service.url, tmp_path):
        pytest.fail("\n\n".join(faults), pytrace=False)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("```sh\nfalse | cat\n```", "exit 1"),
        ("```sh\ncurl -s http://127.0.0.1:8000/v1/jobs/none\n```", "GET /v1/jobs/none got 404"),
        ("```js\nawait fetch('http://127.0.0.1:8000/v1/jobs/none')\n```", "got 404"),
        ("```python\nx = 0\n```\n\ntext\n\n```python\n1 / x\n```", 'page.py", line 8'),
        ("```sh\necho http://localhost:8000\n```", "names http://localhost:8000"),
        ("```sh\necho curl -sS elsewhere/v1/jobs\n```", "curl with no address"),
        ("```sh\necho boxnewton serve\n```", "runs `boxnewton serve`"),
        ("<!-- fails: on purpose -->\n```sh\ntrue\n```", "marked as failing"),
        ("<!-- not run: only the next -->\n```sh\nexit 3\n```\n```sh\nexit 4\n```", "exit 4"),
    ],
)
def test_a_broken_page_is_caught(text, fault, service, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(text)
    (found,) = faults_of_page(page, service.url, tmp_path)
    assert fault in found
