"""The whole book, built from the wheel, as a reader opens, prints and downloads it."""

import pytest

from fracmodels._book._source import chapters, pages

from browser import open_chromium, printing_problems, problems
from installs import call
from small_book import CHECKOUT

pytestmark = pytest.mark.slow

PAGES = pages(CHECKOUT)
PAPERS = [name for name, path in chapters(CHECKOUT).items() if path.parent.name == "papers"]


@pytest.fixture(scope="module")
def site(built_book):
    return built_book.site()


@pytest.fixture(scope="module")
def chromium():
    with open_chromium() as browser:
        yield browser


def built(site, page):
    return site / page.relative_to(CHECKOUT).with_suffix(".html")


def test_the_book_builds_from_the_wheel(site):
    assert (site / "index.html").is_file()
    front = built(site, PAGES[0]).read_text(encoding="utf-8")
    table = front[front.index("fm-verdicts") :].partition("</table>")[0]
    assert [paper for paper in PAPERS if f"papers/{paper}.html" not in table] == []
    texts = [built(site, page).read_text(encoding="utf-8") for page in PAGES]
    assert sum(text.count('class="fm-slider"') for text in texts) >= 2


def test_plain_papermill_reruns_a_downloaded_chapter(built_book, site, tmp_path):
    [notebook] = site.rglob("indonesia.ipynb")
    values = ["-p", "alpha", "3.4", "-p", "orders", "[0.8, 0.9]"]
    call(built_book.commands() / "papermill", notebook, "out.ipynb", *values, folder=tmp_path)
    assert "1.514" in (tmp_path / "out.ipynb").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_reads_well_in_a_browser_with_no_network(site, chromium, page):
    assert problems(chromium, built(site, page)) == []


@pytest.mark.parametrize("name", ["solving", "three_operators"])
def test_a_chapter_prints_whole(site, chromium, name):
    assert printing_problems(chromium, built(site, chapters(CHECKOUT)[name])) == []
