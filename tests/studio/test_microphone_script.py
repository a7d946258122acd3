"""The page's microphone, in a browser that is made to fail as Firefox does with no output device."""

import shutil

from playwright.sync_api import sync_playwright
from support import ROOT, require

FLAGS = [
    *("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"),
    *("--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream"),
]
RECORD = """async () => {
    Object.defineProperty(AudioContext.prototype, "state", { value: "suspended" });
    AudioContext.prototype.resume = () => new Promise(() => {});
    const { Microphone } = await import("./microphone.js");
    const meter = document.querySelector("div");
    return new Promise((onEnd) => new Microphone("listen", {}, { meter, onEnd }));
}"""


def serve(route):
    name = route.request.url.rpartition("/")[2]
    if name.endswith(".js"):
        route.fulfill(path=ROOT / "asr" / "studio" / "static" / name)
    else:
        route.fulfill(content_type="text/html", body="<div><div></div></div><p id=input><select id=inputs>")


def test_a_sound_system_that_never_starts_is_explained():
    require(chromium := shutil.which("chromium"), "chromium")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=FLAGS).new_page()
        page.route("**/*", serve)
        page.goto("http://localhost/")  # Every request is answered above, so no server is needed.
        assert "needs an output device" in page.evaluate(RECORD)
