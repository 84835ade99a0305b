"""Chromium on a live server. A console error or a request to another host fails the test."""

import os
import shutil
from urllib.parse import urlsplit

import pytest
from django.db import connections
from playwright.sync_api import expect, sync_playwright

PASSWORD = "a long enough password"
_PATIENCE_MS = 40_000


@pytest.fixture(scope="module")
def chromium(django_db_setup):
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH")
    expect.set_options(timeout=_PATIENCE_MS)
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        # Playwright keeps an event loop running in this thread, which Django takes for async code.
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
        yield playwright.chromium.launch(executable_path=path)
        connections.close_all()


@pytest.fixture
def visit(chromium, live_server, transactional_db):
    """`visit(name)` logs in, with `PASSWORD`, and returns the page."""
    faults, contexts = [], []

    def only_here(route):
        if urlsplit(route.request.url).netloc == urlsplit(live_server.url).netloc:
            route.continue_()
        else:
            faults.append(f"a request to {route.request.url}")
            route.abort()

    def log_in(name, path="/", width=1440):
        size = {"width": width, "height": 900}
        contexts.append(chromium.new_context(base_url=live_server.url, viewport=size))
        contexts[-1].route("**/*", only_here)
        page = contexts[-1].new_page()
        page.set_default_timeout(_PATIENCE_MS)
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append("a script ran"), dialog.dismiss()))
        page.goto(path)
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Log in").click()
        expect(page.locator("#content")).to_be_visible()
        page.wait_for_load_state()
        return page

    yield log_in
    seen = list(faults)
    for context in contexts:
        context.close()
    assert not seen, seen
