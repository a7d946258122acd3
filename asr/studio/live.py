"""The microphone's WebSocket: 16-bit mono PCM and short commands come in, JSON goes out."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from starlette.websockets import WebSocket, WebSocketDisconnect

from asr.audio import Samples, from_pcm
from asr.audio.samples import checked_rate
from asr.decoding import Event, Listener, ListenFor, Verdict, warm_up
from asr.decoding.judge.verdict import RUN_ON
from asr.errors import AudioError, CorpusError, Error
from asr.recording import Decision, GuidedRecording, RecentSound, missing_takes
from asr.studio.library import Library
from asr.studio.pictures import alignment
from asr.studio.review import Reviews
from asr.studio.workshop import Workshop

USUAL_TAKES, MORE_TAKES = 5, 2
SHOWN_ALTERNATIVES = 4

Reply = dict[str, Any]


class Recording:
    """Fills `word`, or else every word, up to the usual number of takes; after that, adds a few more."""

    def __init__(self, library: Library, word: str | None, rate: int) -> None:
        words, store = list(library.words()) if word is None else [word], library.store
        if not words:
            raise CorpusError("add a word first")
        library.check_room(words)
        fewest = min(map(store.count, words))
        wanted = USUAL_TAKES if fewest < USUAL_TAKES else fewest + MORE_TAKES
        prompts = missing_takes(store, words, wanted, None)
        self._guide, self._total = GuidedRecording(store, prompts, None, checked_rate(rate)), len(prompts)

    def greeting(self) -> Reply:
        return self._status()

    def hear(self, samples: Samples) -> list[Reply]:
        try:
            take = self._guide.hear(samples)
        except AudioError:  # Its advice is meant for the command line.
            raise AudioError("no word was heard for a long while, so recording has stopped") from None
        return [self._status() | {"saved": take.word, "warnings": take.warnings}] if take else []

    def obey(self, command: str) -> list[Reply]:
        guide = self._guide
        if action := {"redo": guide.redo, "skip": guide.skip, "pause": guide.toggle_pause}.get(command):
            action()
        return [self._status()]

    def _status(self) -> Reply:
        guide = self._guide
        return {
            "word": guide.prompt and guide.prompt.word,
            "done": self._total - len(guide.waiting),
            "total": self._total,
            "kept": len(guide.saved),
            "paused": guide.paused,
        }


class _Following:
    """The studio's model, as it is now, listening to the page's microphone."""

    wanted = ListenFor()

    def __init__(self, workshop: Workshop, reviews: Reviews, rate: int) -> None:
        self._workshop, self._reviews, self._rate = workshop, reviews, checked_rate(rate)
        self._restart()
        warm_up(self._model, self.wanted.anywhere)

    def greeting(self) -> Reply:
        return {}

    def obey(self, command: str) -> list[Reply]:
        return []

    def _events_in(self, samples: Samples) -> list[Event]:
        # It was trained again, or the slider moved. A word that has begun is heard out first.
        if self._workshop.model() is not self._model and self._listener.is_idle:
            self._restart()
        return self._listener.push(self._sound.append(samples))

    def _kept(self, verdict: Verdict) -> str | None:
        """The id of its clip, by which the page plays and corrects it."""
        heard, spotted = verdict.words[0], self.wanted.anywhere
        decision = Decision(
            heard.word,
            verdict.is_accepted,
            verdict.confidence,
            heard.start,
            heard.end,
            spotted,
            verdict.reason,
        )
        return self._reviews.keep_tried(decision, self._sound)

    def _restart(self) -> None:
        self._model = self._workshop.model()
        self._listener, self._sound = Listener(self._model, self._rate, self.wanted), RecentSound(self._rate)


class Listening(_Following):
    """Reports rejected words too, since they may have been misses."""

    def hear(self, samples: Samples) -> list[Reply]:
        return [_shown(verdict) | {"id": self._kept(verdict)} for _, verdict in self._events_in(samples)]


class Waking(_Following):
    """Reports the score of every block, and each wake. Near misses are only kept for review."""

    wanted = ListenFor(anywhere=True)

    def hear(self, samples: Samples) -> list[Reply]:
        events = self._events_in(samples)
        kept = [(verdict, self._kept(verdict)) for _, verdict in events]
        wakes = [{"word": v.text, "confidence": v.confidence, "id": id} for v, id in kept if v.is_accepted]
        return [{"score": max((verdict.confidence for _, verdict in events), default=0.0), "wakes": wakes}]


def _shown(verdict: Verdict) -> Reply:
    (match,), sound = verdict.matches, verdict.hypothesis.sound
    assert match
    return {
        "best": verdict.text,
        # The page's own slider decides, and no threshold would accept what other speech ran into.
        "confidence": 0.0 if verdict.reason == RUN_ON else verdict.confidence,
        "reason": verdict.reason or verdict.weakest_point(),
        "alternatives": [asdict(other) for other in verdict.result.alternatives[:SHOWN_ALTERNATIVES]],
        **alignment(verdict.model, sound.power, match),
    }


async def converse(socket: WebSocket, begin: Callable[[], Recording | Listening | Waking]) -> None:
    async def send(replies: Sequence[Reply]) -> None:
        for reply in replies:
            await socket.send_json(reply)

    await socket.accept()
    with suppress(WebSocketDisconnect):
        try:
            session = await asyncio.to_thread(begin)
            await send([session.greeting()])
            while (message := await socket.receive())["type"] == "websocket.receive":
                if message.get("bytes") is None:
                    await send(await asyncio.to_thread(session.obey, message["text"]))
                else:
                    await send(await asyncio.to_thread(session.hear, from_pcm(message["bytes"], 2, 1)[:, 0]))
        except (Error, OSError) as error:
            await send([{"error": str(error).encode(errors="replace").decode()}])
            await socket.close()
