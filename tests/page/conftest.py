import shutil

import pytest
from live import METRONOME, PATIENCE_S, Sws, write_slow_waves
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=PATIENCE_S * 1000)
PHONE = {"width": 360, "height": 740}


@pytest.fixture(scope="session")
def waves(tmp_path_factory):
    path = tmp_path_factory.mktemp("eeg") / "Jane Doe.edf"
    return path, write_slow_waves(path, 600)


@pytest.fixture
def run(tmp_path, waves):
    """Starts a muted night, from the slow waves unless another source is given."""

    def start(*flags, source=waves[0], settings=METRONOME, env=None):
        (tmp_path / "settings.toml").write_text(settings)
        return Sws(tmp_path, "run", "--source", source, "--out", "nights", "--mute", *flags, env=env)

    return start


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("google-chrome")
        )


@pytest.fixture
def page(browser):
    """A phone's page, which must throw nothing and ask nothing of another host."""
    context = browser.new_context(viewport=PHONE)
    context.set_default_timeout(PATIENCE_S * 1000)
    page, errors, addresses = context.new_page(), [], []
    page.on("pageerror", lambda error: errors.append(error))
    context.on("request", lambda request: addresses.append(request.url))
    yield page
    context.close()
    assert not errors and all(address.startswith("http://127.0.0.1:") for address in addresses)
