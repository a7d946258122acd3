"""The whole journey in Chromium, whose fake microphone plays real speech."""

import signal
import subprocess
import sys
from collections import Counter

import pytest
from chromium import PATIENCE_MILLISECONDS, button, launch, say
from playwright.sync_api import expect, sync_playwright
from support import shared

import asr
from asr.audio import read
from asr.corpus import find_clips
from asr.recording import Decision, DetectionStore, saved_clips

MARKUP, ARABIC = "<img src=x onerror=alert(1)>", "توقف"


@pytest.fixture
def url(tmp_path):
    command = [sys.executable, "-m", "asr", "studio", tmp_path / "words", "--port", "0", "--no-browser"]
    (tmp_path / "saved").mkdir()
    command += ["--review", tmp_path / "saved"]
    with (
        (tmp_path / "log").open("w") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            yield process.stdout.readline().strip()
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0
        finally:
            process.kill()
    assert "Traceback" not in (tmp_path / "log").read_text()


@pytest.fixture
def open_page(url, tmp_path):
    faults = []

    def open_page(permission):
        page = launch(playwright.chromium, tmp_path, permission).new_page()
        page.set_default_timeout(PATIENCE_MILLISECONDS)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on(
            "request", lambda request: request.url.startswith((url, "data:")) or faults.append(request.url)
        )
        page.goto(url)
        return page

    with sync_playwright() as playwright:
        yield open_page
    assert not faults


def digits(digit, takes):
    return [shared("corpora/digits") / f"{digit}_jackson_{take}.wav" for take in takes]


def add_word(page, word):
    page.get_by_label("New word").fill(word)
    page.keyboard.press("Enter")
    card = page.locator(".word").filter(has=page.get_by_text(word, exact=True))
    expect(card).to_be_visible()
    return card


def test_from_nothing_to_working_commands(open_page, tmp_path):
    page = open_page("--use-fake-ui-for-media-stream")
    expect(page.get_by_text("What should it understand?")).to_be_visible()
    expect(button(page, "Train")).to_be_disabled()

    cards = {word: add_word(page, word) for word in ("nine", MARKUP, ARABIC)}
    for word, digit in [("nine", 9), (MARKUP, 0)]:
        say(tmp_path, digits(digit, range(5)))
        button(page, f"Record {word}").press("Enter")
        expect(page.locator("#prompt")).to_have_text(word)
        expect(page.locator("#recorder[open]").filter(has_not_text="Finished")).to_have_count(0)
        page.keyboard.press("Escape")  # The dialog stays if the last take drew a warning.
        expect(cards[word].locator(".take")).to_have_count(5)
    cards[ARABIC].locator("input").set_input_files(digits(4, range(5)))
    expect(cards[ARABIC].locator(".take")).to_have_count(5)
    assert page.locator("main img[onerror]").count() == 0

    with page.expect_response("**/api/takes/*") as played:
        cards["nine"].locator(".play").first.click()
    assert played.value.headers["content-type"] == "audio/wav"

    button(page, "Train").click()
    expect(page.locator("#freshness")).to_have_text("Up to date")
    say(tmp_path, digits(9, range(5, 10)))
    button(page, "Listen").click()
    expect(page.locator("#heard")).to_have_text("nine")
    page.wait_for_function(
        "() => document.querySelector('#listen-meter').style.getPropertyValue('--level') > 0.3"
    )
    button(page, "Stop listening").click()
    expect(page.locator("#alternatives li")).to_have_count(3)
    expect(page.get_by_role("img", name="Spectrogram of")).to_be_visible()
    with page.expect_response("**/api/threshold*"):
        page.get_by_role("slider", name="Threshold").press("End")
    expect(page.locator("#heard")).to_have_text("No known word")
    expect(page.locator("#reason")).to_contain_text("Rejected: ")

    button(page, "Delete take 2 of nine").click()
    expect(cards["nine"].locator(".take")).to_have_count(4)
    expect(page.locator("#freshness")).to_have_text("Takes changed")
    button(page, "Undo delete").click()
    expect(cards["nine"].locator(".take")).to_have_count(5)
    expect(page.locator("#freshness")).to_have_text("Up to date")

    page.get_by_label("Wrong? I said").select_option("nine")
    button(page, "Teach it").click()
    expect(cards["nine"].locator(".take")).to_have_count(6)
    expect(page.locator("#freshness")).to_have_text("Up to date")

    with page.expect_download() as download:
        page.get_by_role("link", name="Download model").click()
    recognizer = asr.load(download.value.path())
    assert (recognizer.threshold, recognizer.recognize(*digits(4, [20])).best) == (1, ARABIC)

    button(page, "Compare DHMM and CHMM").click()
    with page.expect_popup() as report:
        page.get_by_role("link", name="Read the report").click()
    expect(report.value.locator("body")).to_contain_text(MARKUP)

    page.set_viewport_size({"width": 340, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")


def test_a_wake_is_shown_and_one_click_files_it_and_trains(open_page, tmp_path):
    page = open_page("--use-fake-ui-for-media-stream")
    card = add_word(page, "seven")
    card.locator("input").set_input_files(digits(7, range(10)))
    expect(card.locator(".take")).to_have_count(10)
    button(page, "Train").click()
    expect(page.locator("#freshness")).to_have_text("Up to date")

    say(tmp_path, [*digits(7, [10, 11]), *digits(6, [10])])
    page.get_by_label("Wake word").check()
    button(page, "Listen").click()
    expect(page.locator("#wakes li").nth(1)).to_contain_text("seven")
    button(page, "Stop listening").click()
    expect(page.locator("#trace-peak")).not_to_have_text("0%")
    page.locator("#wakes .hear").first.click()
    button(page, "False wake").first.click()
    expect(page.locator("#toasts")).to_contain_text("Training again")
    assert len(list((tmp_path / "words" / "_unknown_").iterdir())) == 1
    button(page, "Undo").click()
    expect(button(page, "Filed")).to_have_count(0)
    assert not list((tmp_path / "words" / "_unknown_").iterdir())
    page.get_by_role("link", name="Review").click()
    expect(page.locator("#clip")).to_contain_text("It woke on this.")


def test_saved_clips_are_reviewed_with_one_key_each(open_page, tmp_path):
    page, store = open_page("--use-fake-ui-for-media-stream"), DetectionStore(tmp_path / "saved")
    for word, digit in [("nine", 9), (MARKUP, 0)]:
        card = add_word(page, word)
        card.locator("input").set_input_files(digits(digit, range(3)))
        expect(card.locator(".take")).to_have_count(3)
    for digit, best, accepted in [(9, "nine", True), (0, "nine", False), (5, MARKUP, True)]:
        store.keep(Decision(best, accepted, 0.5, 0, 1), read(*digits(digit, [7])))

    with page.expect_response("**/api/clips/*/sound"):  # It plays by itself.
        page.get_by_role("link", name="Review").click()
    for heard, key, left in [(MARKUP, "n", 3), ("No known word", "1", 2), ("nine", "r", 1)]:
        expect(page.locator("#review-page[aria-busy=true]")).to_have_count(0)
        expect(page.locator("#position")).to_have_text(f"1 of {left}")
        expect(page.locator("#clip-heard")).to_have_text(heard)
        page.keyboard.press(key)
    expect(page.get_by_text("Nothing to review")).to_be_visible()
    expect(page.locator("#mended")).to_have_text("2 of 2 mistakes mended")
    corpus = find_clips(tmp_path / "words")
    assert (Counter(clip.word for clip in corpus.clips), len(corpus.unknown)) == ({"nine": 4, MARKUP: 4}, 1)
    assert page.locator("main img[onerror]").count() == 0

    expect(page.locator("#review-page[aria-busy=true]")).to_have_count(0)
    page.keyboard.press("u")
    expect(page.get_by_text("1 of 1", exact=True)).to_be_visible()
    assert len(find_clips(tmp_path / "words").clips) == 7 and len(saved_clips(tmp_path / "saved")) == 3
    page.set_viewport_size({"width": 340, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")


def test_the_chosen_microphone_is_opened_and_never_another(open_page, tmp_path):
    say(tmp_path, digits(4, [0]))
    page = open_page("--use-fake-ui-for-media-stream")
    add_word(page, "four")
    page.get_by_label("Microphone").select_option(label="Fake Audio Input 2")
    page.evaluate("""() => {
        const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
        navigator.mediaDevices.getUserMedia = async (wanted) => (window.opened = await open(wanted));
    }""")
    button(page, "Record all").click()
    opened = page.wait_for_function("() => window.opened?.getAudioTracks()[0].label")
    assert opened.json_value() == "Fake Audio Input 2"

    page.evaluate("localStorage.microphone = JSON.stringify({ id: 'unplugged', name: 'Headset' })")
    page.reload()
    expect(page.locator("#inputs :checked")).to_have_text("Not connected: Headset")
    button(page, "Record all").click()
    expect(page.get_by_role("dialog")).to_contain_text("The chosen microphone is not connected")


def test_a_denied_microphone_is_explained_and_files_can_still_be_dropped(open_page):
    page = open_page("--use-fake-ui-for-media-stream=deny")
    card = add_word(page, "four")
    button(page, "Record all").click()
    expect(page.get_by_role("dialog")).to_contain_text("The microphone is blocked")
    page.keyboard.press("Escape")

    dropped = page.evaluate_handle(
        """(bytes) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([new Uint8Array(bytes)], "four.wav"));
            return transfer;
        }""",
        list(digits(4, [0])[0].read_bytes()),
    )
    card.dispatch_event("drop", {"dataTransfer": dropped})
    expect(card.locator(".take")).to_have_count(1)
