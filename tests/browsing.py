"""Pages in headless Chromium. The fixture `browser` is in conftest.py."""

from contextlib import contextmanager
from pathlib import Path

MARKUP = "</script><img src=x onerror=\"document.title='run'\">'; --"


@contextmanager
def opened(browser, name, width=1280):
    page = browser.new_page(viewport={"width": width, "height": 900})
    uri = Path(name).absolute().as_uri()
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda request: request.url == uri or faults.append(request.url))
    page.goto(uri)
    yield page
    assert faults == [] and page.locator("img").count() == 0 and "NaN" not in page.locator("main").inner_html()
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.close()


def picture(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.querySelector('canvas')?.toDataURL()")
