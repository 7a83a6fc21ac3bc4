"""Open built pages in Chromium with no network, and list what a reader would stumble on."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import pytest

WIDTHS = {"desktop": 1280, "phone": 375}

_SETTLE = """async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    for (const folded of document.querySelectorAll("main details")) folded.open = true;
}"""

_FINISH_MOVING = """() => {
    document.body.getBoundingClientRect();
    for (const moving of document.getAnimations()) moving.cancel();
}"""

_INSPECT = r"""() => {
    const all = (selector, root = document) => [...root.querySelectorAll(selector)];
    const main = document.querySelector("main");
    const found = [];
    const report = (kind, detail) => found.push(`${kind}: ${detail.trim().slice(0, 120)}`);

    for (const item of window.MathJax?.startup?.document?.math ?? []) {
        // An unknown command is no error to MathJax, which prints it in red.
        const wrong = 'mjx-merror, [data-mjx-error], mjx-mtext[style*="red"], [fill="red"]';
        if (item.typesetRoot.querySelector(wrong)) report("maths error", item.math);
    }
    const walker = document.createTreeWalker(main, NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) {
        const {parentElement, data} = walker.currentNode;
        if (parentElement.closest("pre, code, .sig, script, style, mjx-container")) continue;
        if (/\\[a-zA-Z]{2,}|\\[(\[]|\$\$|\$[^$]+\$|[_^]\{/.test(data)) report("raw LaTeX", data);
    }

    for (const image of all("img", main)) {
        if (!image.naturalWidth) report("broken image", image.src);
        if (!image.alt.trim()) report("no alt text", image.src);
    }

    for (const slider of all(".fm-slider")) {
        const input = slider.querySelector("input[type=range]");
        const frames = ["1e9", "-1e9"].map(end => {
            if (input) input.value = end;
            input?.dispatchEvent(new Event("input", {bubbles: true}));
            return (slider.querySelector("svg") ?? slider).innerHTML;
        });
        if (frames[0] === frames[1]) report("dead slider", slider.textContent);
    }

    // The theme clips the article, so what sticks out may be lost without widening the page.
    const width = document.documentElement.clientWidth;
    const edge = Math.min(width, main.getBoundingClientRect().right) + 2;
    const scrolls = node => node !== main && !node.matches(".bd-article-container") && (
        /auto|scroll/.test(getComputedStyle(node).overflowX) || scrolls(node.parentElement));
    const wide = all("p, table, img, pre, code, dt, svg, mjx-container", main).find(node =>
        node.getBoundingClientRect().right > edge
        && node.closest("article, body.prose") && !scrolls(node.parentElement));
    if (wide) report("overflow", wide.textContent || wide.outerHTML);
    else if (document.documentElement.scrollWidth > width + 1) report("overflow", "the page");
    return found;
}"""

# Paper has no scroll bars: whatever is wider than its box is lost.
_INSPECT_PRINT = """() => {
    const found = [];
    for (const node of document.querySelectorAll("article *, body.prose main *")) {
        if (!(node instanceof HTMLElement) || !node.checkVisibility()) continue;
        if (node.closest("mjx-container")) continue;
        const words = node.textContent.trim().slice(0, 60);
        if (node.matches("details:not([open])")) found.push(`empty fold: ${words}`);
        else if (node.clientWidth && node.scrollWidth > node.clientWidth + 4)
            found.push(`cut off: ${node.tagName} ${words}`);
    }
    return found;
}"""
_PAPER_WIDTH = 700  # A4 within its margins, in CSS pixels


@contextmanager
def open_chromium():
    """The browser in the variable CHROMIUM, or on the PATH. It holds this thread's event loop."""
    names = ["chromium", "chromium-browser", "google-chrome", "chrome"]
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        give_up("no browser, so the pages were not opened: install Chromium or set CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


def problems(browser, path):
    """What is wrong with the page at `path`, in a window of either width."""
    found = []

    def note_request(request):
        if not request.url.startswith(("file:", "data:", "blob:")):
            found.append(f"needs the network: {request.url}")

    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.on("request", note_request)
        page.on("requestfailed", lambda request: found.append(f"cannot load: {request.url}"))
        page.on("pageerror", lambda error: found.append(f"script error: {error}"))
        page.goto(Path(path).absolute().as_uri())
        page.evaluate(_SETTLE)
        for name, width in WIDTHS.items():
            page.set_viewport_size({"width": width, "height": 900})
            page.evaluate(_FINISH_MOVING)
            found += [f"{problem} ({name})" for problem in page.evaluate(_INSPECT)]
        links = set(page.eval_on_selector_all("a[href]", "links => links.map(a => a.href)"))
    return found + [f"broken link: {link}" for link in sorted(links) if _is_broken(link)]


def printing_problems(browser, path):
    """What would be lost, or printed for nothing, on paper."""
    with browser.new_context(offline=True, viewport={"width": _PAPER_WIDTH, "height": 900}) as tab:
        page = tab.new_page()
        page.goto(Path(path).absolute().as_uri())
        page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.emulate_media(media="print")
        return page.evaluate(_INSPECT_PRINT)


def _is_broken(link):
    address = urlsplit(link)
    if address.scheme != "file":
        return False
    target = Path(url2pathname(address.path))
    if not target.is_file():
        return True
    anchor = unquote(address.fragment)
    return bool(anchor) and f'id="{anchor}"' not in target.read_text(encoding="utf-8")
