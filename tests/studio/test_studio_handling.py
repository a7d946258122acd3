"""The page under a hasty or unlucky hand. One browser and one training serve all of these."""

import shutil
import socket
import threading

import numpy as np
import pytest
import soundfile
from chromium import FAKE_MICROPHONE, PATIENCE_MILLISECONDS, button, launch, say
from playwright.sync_api import expect, sync_playwright
from studio_client import demo, finish, upload, visit
from support import require

import asr
from asr.audio import read
from asr.corpus import find_clips
from asr.recording import Decision, DetectionStore
from asr.studio import create_app, run
from asr.studio.workshop import Workshop

WORDS = ("music", "stop")
LONG_WORD = "Donaudampfschifffahrtsgesellschaft switch the kitchen lights on"
CUT_TEXTS = """() => [...document.querySelectorAll("main:not([hidden]) :is(bdi, button span, button small)")]
    .filter((part) => part.checkVisibility() && part.textContent)
    .filter((part) => {
        const text = new Range();
        text.selectNodeContents(part);
        const own = text.getBoundingClientRect();
        const room = part.closest("button, li, p, figcaption").getBoundingClientRect();
        const isClipped = part.clientWidth && part.scrollWidth > part.clientWidth + 1;
        return isClipped || own.right > Math.min(room.right, innerWidth) + 1 || own.left < room.left - 1;
    })
    .map((part) => part.textContent)"""


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    client = visit(folder := tmp_path_factory.mktemp("trained"))
    for word in WORDS:
        for number in (1, 2, 3):
            upload(client, word, demo(word, number)).raise_for_status()
    assert finish(client, "train") is None
    return folder


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    folder = tmp_path_factory.mktemp("microphone")
    say(folder, [demo(word) for word in WORDS])
    with sync_playwright() as playwright:
        yield launch(playwright.chromium, folder, FAKE_MICROPHONE)


@pytest.fixture
def folder(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "words")


@pytest.fixture
def store(tmp_path):
    return DetectionStore(tmp_path / "saved")


@pytest.fixture
def training(monkeypatch):
    """Each training is over at once, or when this is set again, and leaves the model as it is."""
    (may_end := threading.Event()).set()
    monkeypatch.setattr(Workshop, "train", lambda *_: may_end.wait())
    yield may_end
    may_end.set()


@pytest.fixture
def page(browser, folder, store, training):
    stopping, faults = threading.Event(), []
    with socket.create_server(("127.0.0.1", 0)) as listener, browser.new_context() as context:
        app = create_app(folder, None, [store.folder])
        server = threading.Thread(target=run, args=[app, listener, stopping.is_set])
        server.start()
        try:
            page = context.new_page()
            page.set_default_timeout(PATIENCE_MILLISECONDS)
            page.on("pageerror", lambda error: faults.append(error))
            page.goto(f"http://127.0.0.1:{listener.getsockname()[1]}/")
            expect(page.locator("#freshness")).to_have_text("Up to date")
            yield page
            page.close()
        finally:
            stopping.set()
            server.join()
    assert not faults


def card(page, name):
    return page.locator(".word").filter(has=page.get_by_text(name, exact=True))


def click_again(page):
    """The second half of a double click, once the page has changed under the pointer."""
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)


def requests_of(page, method):
    """Noted in the page as they are made, so that none can still be on its way to the test."""
    page.evaluate("""() => {
        const [real, made] = [fetch, (window.made = [])];
        window.fetch = (url, options) => (made.push(options?.method), real(url, options));
    }""")
    return lambda: page.evaluate("made").count(method)


def return_to(page):
    page.evaluate("dispatchEvent(new Event('focus'))")


def review(page, store, *heard):
    for number, best in enumerate(heard, 4):
        store.keep(Decision(best, True, 0.5, 0, 1), read(demo("stop", number)))
    page.get_by_role("link", name="Review").click()
    expect(page.locator("#position")).to_have_text(f"1 of {len(heard)}")


def test_a_second_click_or_key_does_not_answer_the_next_clip(page, store):
    review(page, store, "stop", "stop", "stop")
    answers, busy = requests_of(page, "PUT"), page.locator("#review-page[aria-busy=true]")
    page.locator("#right").click()
    expect(page.locator("#position")).to_have_text("1 of 2")
    expect(busy).to_have_count(0)
    click_again(page)
    assert answers() == 1

    page.clock.install(time=0)
    page.clock.pause_at(3600)
    page.keyboard.press("r")
    expect(page.locator("#position")).to_have_text("1 of 1")
    page.keyboard.press("r")
    assert answers() == 2
    page.clock.resume()
    expect(busy).to_have_count(0)
    page.keyboard.press("r")
    expect(page.get_by_text("Nothing to review")).to_be_visible()


@pytest.mark.parametrize("name", ["Delete take 1 of music", "Delete the word music"])
def test_a_double_click_deletes_one_thing_and_undo_brings_it_back(page, folder, name):
    deletions = requests_of(page, "DELETE")
    button(page, name).click()
    expect(page.locator("#toasts")).to_contain_text("Deleted")
    click_again(page)
    assert deletions() == 1
    button(page, "Undo").click()
    expect(page.locator("#freshness")).to_have_text("Up to date")
    assert len(find_clips(folder).clips) == 6


def test_filed_goes_with_an_undo_on_the_other_page(page):
    page.get_by_label("Wake word").check()
    button(page, "Listen").click()
    expect(page.locator("#wakes li").first).to_be_visible()
    button(page, "Stop listening").click()
    page.clock.install(time=0)
    page.clock.pause_at(3600)  # No toast goes of old age.
    button(page, "False wake").first.click()
    expect(page.locator("#toasts")).to_contain_text("Filed as")
    expect(button(page, "Filed")).to_have_count(1)
    page.get_by_role("link", name="Review").click()
    page.locator("#undo-review").click()
    expect(page.locator("#toasts")).to_be_empty()
    page.get_by_role("link", name="Words").click()
    expect(page.locator("#wakes .false").first).to_have_text("False wake")


def test_the_verdict_goes_on_while_an_earlier_word_is_corrected(page, folder):
    button(page, "Listen").click()
    expect(page.locator("#aligned")).to_contain_text("music")
    page.locator("#meant").focus()
    expect(page.locator("#aligned")).to_contain_text("stop")
    expect(page.locator("#meant")).to_have_value("stop")

    page.locator("#meant").select_option(label="none of my words")
    expect(page.locator("#meant-label")).to_contain_text("For the earlier")
    corrected = "stop" if "stop" in page.locator("#meant-label").inner_text() else "music"
    expect(page.locator("#aligned")).not_to_contain_text(corrected)
    button(page, "Teach it").click()
    expect(page.locator("#toasts")).to_contain_text("Filed as none of your words")
    [clip] = find_clips(folder).unknown
    assert asr.load(folder / "studio.asr").recognize(clip.path).best == corrected
    expect(page.locator("#meant-label")).to_have_text("Wrong? I said")


def test_sounds_to_reject_are_picked_shown_and_deleted(page, folder):
    with page.expect_file_chooser() as picker:
        button(page, "Add audio files to the sounds to reject").click()
    picker.value.set_files(demo("lights"))
    expect(card(page, "Sounds to reject").locator(".take")).to_have_count(1)
    expect(page.locator("#freshness")).to_have_text("Takes changed")
    assert [clip.path.read_bytes() for clip in find_clips(folder).unknown] == [demo("lights").read_bytes()]
    with page.expect_response("**/api/takes/*") as played:
        button(page, "Play clip 1 of the sounds to reject").click()
    assert played.value.ok
    button(page, "Delete clip 1 of the sounds to reject").click()
    expect(page.locator("#freshness")).to_have_text("Up to date")


def test_a_word_with_no_takes_is_not_up_to_date(page):
    for word, told in [("studio.asr", "#toasts"), ("later", "#model-summary")]:
        page.get_by_label("New word").fill(word)
        page.keyboard.press("Enter")
        expect(page.locator(told)).to_contain_text(word)
    expect(page.locator("#toasts")).to_contain_text("is the name of the model's file")
    expect(page.locator("#freshness")).to_have_text("Takes missing")


def test_dragged_files_are_taken_or_refused_one_by_one(page, folder, tmp_path):
    (tmp_path / "notes.txt").write_text("not audio")
    talk = [read(demo(word, number)) for number in range(1, 8) for word in ("lights", "down", "play")]
    soundfile.write(
        tmp_path / "talk.wav", np.concatenate([part.samples for part in talk]), talk[0].sample_rate
    )
    files = [str(path) for path in (tmp_path / "notes.txt", demo("stop", 4), tmp_path / "talk.wav")]
    browser = page.context.new_cdp_session(page)

    def drag_to(target):
        box, data = target.bounding_box(), {"items": [], "files": files, "dragOperationsMask": 1}
        for step in ("dragEnter", "dragOver", "drop"):
            browser.send(
                "Input.dispatchDragEvent", {"type": step, "x": box["x"] + 9, "y": box["y"] + 9, "data": data}
            )

    drag_to(page.locator("h1"))
    expect(page.locator("#toasts")).to_contain_text("Drop audio files on the word")
    drag_to(card(page, "stop"))
    expect(page.locator("#toasts")).to_contain_text("Added 1 take")
    expect(page.locator("#toasts")).to_contain_text("notes.txt: ")
    expect(page.locator("#toasts")).to_contain_text("talk.wav: it holds")
    assert len(list((folder / "stop").iterdir())) == 4


def test_a_refused_microphone_is_explained_under_try_it(browser, page, tmp_path):
    refusing = launch(browser.browser_type, tmp_path, f"{FAKE_MICROPHONE}=deny").new_page()
    refusing.goto(page.url)
    button(refusing, "Listen").click()
    expect(refusing.locator("#listen-error")).to_contain_text("The microphone is blocked")
    expect(button(refusing, "Listen")).to_be_focused()
    refusing.context.browser.close()


def test_the_report_is_downloaded_and_goes_stale(page, folder):
    button(page, "Compare DHMM and CHMM").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download report").click()
    assert download.value.suggested_filename == "words-report.html"
    assert download.value.path().read_bytes() == (folder / ".studio" / "report.html").read_bytes()
    expect(page.locator("#verdict-age")).to_be_hidden()
    button(page, "Delete the word stop").click()
    expect(page.locator("#verdict-age")).to_be_visible()
    expect(button(page, "Compare DHMM and CHMM")).to_be_disabled()


def test_a_failed_download_says_why(page, folder):
    page.route("**/api/model", lambda route: route.abort(), times=1)
    page.get_by_role("link", name="Download model").click()
    expect(page.locator("#download-error")).to_contain_text("The studio is not running")
    expect(page.get_by_role("link", name="Download model")).to_be_visible()
    page.route("**/api/model", lambda route: ((folder / "studio.asr").unlink(), route.continue_()))
    page.get_by_role("link", name="Download model").click()
    expect(page.locator("#download-error")).to_contain_text("there is no model yet")


def test_the_keyboard_keeps_its_place(page, training):
    training.clear()
    button(page, "Train again").press("Enter")
    expect(button(page, "Train again")).to_be_disabled()
    expect(button(page, "Train again")).to_be_focused()
    page.keyboard.press("Tab")
    expect(button(page, "Stop")).to_be_focused()
    training.set()
    expect(page.locator("#train-title")).to_be_focused()


def test_a_model_of_one_word_shows_no_score_that_cannot_fail(page, folder):
    shutil.rmtree(folder / "music")
    for number in (4, 5, 6):
        shutil.copy(demo("stop", number), folder / "stop")
    asr.train(folder, pretrained=False).save(folder / "studio.asr")
    return_to(page)
    expect(page.locator("#model-summary")).to_contain_text("Learnt 1 word")
    expect(page.locator("#model-summary")).not_to_contain_text("%")
    button(page, "Listen").click()
    expect(page.locator("#result")).to_be_visible()
    expect(page.locator("#alternatives")).to_be_hidden()


def test_no_name_is_cut_on_a_narrow_screen(page, folder, store):
    (folder / "music").rename(folder / LONG_WORD)
    asr.train(folder, pretrained=False).save(folder / "studio.asr")
    page.set_viewport_size({"width": 340, "height": 700})
    return_to(page)
    button(page, "Listen").click()
    expect(page.locator("#history")).to_contain_text(LONG_WORD)
    assert page.evaluate(CUT_TEXTS) == []
    page.get_by_role("link", name="Review").click()
    store.keep(Decision(LONG_WORD, True, 0.5, 0, 1), read(demo("stop", 4)))
    return_to(page)
    page.locator("#choices button", has_text=LONG_WORD).click()
    expect(page.locator("#reviewed")).to_contain_text(LONG_WORD)
    assert page.evaluate(CUT_TEXTS) == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_word_is_taught_by_its_spelling(page, folder):
    require(shutil.which("espeak-ng"), "espeak-ng")
    page.get_by_label("New word").fill("Licht")
    button(page, "Add word").click()
    button(page, "Use synthetic voices for now, for Licht").click()
    expect(page.get_by_label("Language")).to_have_value("en")
    page.get_by_label("Language").select_option("de")
    button(page, "Make takes").click()
    expect(page.get_by_role("heading", name="Licht")).to_contain_text("0 takes, 12 synthetic")
    speakers = [clip.speaker for clip in find_clips(folder).clips if clip.word == "Licht"]
    assert len(speakers) == 12 and all(speaker.startswith("synthetic-de-") for speaker in speakers)
