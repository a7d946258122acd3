"""The routes. They are private to the page in `static/`, and change with it."""

import asyncio
import json
import mimetypes
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, FastAPI, Request, Response, WebSocket
from fastapi.responses import FileResponse, JSONResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from starlette.requests import ClientDisconnect

from asr.acoustic import model_file
from asr.audio import wav_bytes
from asr.errors import Error
from asr.recording import synthesis
from asr.studio.guard import Guard
from asr.studio.jobs import Jobs
from asr.studio.library import Library
from asr.studio.live import Listening, Recording, Waking, converse
from asr.studio.review import Reviews
from asr.studio.review_state import details_of, review_state
from asr.studio.state import state_of
from asr.studio.workshop import Workshop

STATIC = Path(__file__).with_name("static")
REPORT_POLICY = "default-src 'none'; img-src data:; media-src data:; style-src 'unsafe-inline'; sandbox"


class AsciiJSON(JSONResponse):
    """Escapes survive the file names that are not valid UTF-8."""

    def render(self, content: Any) -> bytes:
        return json.dumps(content, allow_nan=False, separators=(",", ":")).encode()


def create_app(folder: Path, token: str | None = None, saved_folders: Sequence[Path] = ()) -> FastAPI:
    """With a `token`, any host name is served, but only to those who have it. `--save` fills the folders."""
    folder = folder.resolve()
    library, jobs = Library(folder), Jobs()
    workshop, reviews = Workshop(library), Reviews(library, saved_folders)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        await asyncio.to_thread(jobs.close)

    app = FastAPI(openapi_url=None, lifespan=lifespan)
    app.add_middleware(Guard, token=token)
    for failure in (Error, OSError, ClientDisconnect):
        app.add_exception_handler(failure, _explain)

    @app.get("/api/state")
    def state() -> Response:
        return AsciiJSON(state_of(library, workshop, reviews, jobs.status))

    for routes in (
        _take_routes(library),
        _model_routes(workshop, jobs),
        _review_routes(reviews, library, workshop, jobs),
        _live_routes(library, workshop, reviews),
    ):
        app.include_router(routes, prefix="/api")
    mimetypes.add_type("text/javascript", ".js")  # The Windows registry may say otherwise.
    app.mount("/", StaticFiles(directory=STATIC, html=True))
    return app


def _explain(_: Request, failure: Exception) -> Response:
    if isinstance(failure, OSError):
        failure = Error(failure.strerror or str(failure), failure.filename)
    return PlainTextResponse(str(failure).encode(errors="replace"), 400)


def _take_routes(library: Library) -> APIRouter:
    routes = APIRouter()

    @routes.post("/words")
    def add_word(word: str) -> None:
        library.add_word(word)

    @routes.delete("/words")
    def delete_word(word: str) -> None:
        library.delete_word(word)

    @routes.post("/takes")
    async def add_take(word: str, name: str, request: Request) -> None:
        await asyncio.to_thread(library.add_file, word, name, await request.body())

    @routes.get("/languages")
    def languages() -> Response:
        return AsciiJSON(synthesis.languages())

    @routes.post("/synthetic-takes")
    def synthesize(word: str, language: str) -> None:
        library.synthesize(word, language)

    @routes.get("/takes/{id}")
    def play_take(id: str) -> Response:
        return Response(wav_bytes(library.card(id).clip.read()), media_type="audio/wav")

    @routes.delete("/takes/{id}")
    def delete_take(id: str) -> None:
        library.delete_take(id)

    @routes.post("/undo")
    def undo() -> None:
        library.undo()

    return routes


def _model_routes(workshop: Workshop, jobs: Jobs) -> APIRouter:
    routes = APIRouter()

    @routes.post("/job")
    def start_job(name: Literal["train", "compare"]) -> None:
        jobs.start(name, workshop.train if name == "train" else workshop.compare)

    @routes.get("/job")
    def job_status() -> Response:
        return AsciiJSON(asdict(jobs.status))

    @routes.delete("/job")
    def cancel_job() -> None:
        jobs.cancel()

    @routes.put("/threshold")
    def set_threshold(value: float) -> None:
        workshop.set_threshold(value)

    @routes.get("/model")
    def download_model() -> Response:
        return Response(model_file.to_bytes(workshop.model()), media_type="application/octet-stream")

    @routes.get("/report")
    def report() -> Response:
        if not workshop.report_path.is_file():
            raise Error("there is no report yet; compare the models first")
        return FileResponse(workshop.report_path, headers={"Content-Security-Policy": REPORT_POLICY})

    return routes


def _review_routes(reviews: Reviews, library: Library, workshop: Workshop, jobs: Jobs) -> APIRouter:
    routes = APIRouter(prefix="/clips")

    @routes.get("")
    def clips() -> Response:
        is_training = jobs.status.running and jobs.status.name == "train"
        return AsciiJSON(review_state(reviews, library, workshop, is_training))

    @routes.get("/{id}")
    def details(id: str) -> Response:
        return AsciiJSON(details_of(reviews.entry(id), workshop))

    @routes.get("/{id}/sound")
    def play(id: str) -> Response:
        return Response(reviews.entry(id).clip.path.read_bytes(), media_type="audio/wav")

    @routes.put("/{id}/review")
    def file(id: str, said: str | None = None) -> None:
        reviews.file(id, said)
        jobs.start_soon("train", workshop.train)

    @routes.delete("/{id}/review")
    def undo(id: str) -> None:
        reviews.undo(id)
        jobs.start_soon("train", workshop.train)

    return routes


def _live_routes(library: Library, workshop: Workshop, reviews: Reviews) -> APIRouter:
    routes = APIRouter()

    @routes.websocket("/record")
    async def record(connection: WebSocket, rate: int, word: str | None = None) -> None:
        await converse(connection, lambda: Recording(library, word, rate))

    @routes.websocket("/listen")
    async def listen(connection: WebSocket, rate: int) -> None:
        await converse(connection, lambda: Listening(workshop, reviews, rate))

    @routes.websocket("/spot")
    async def spot(connection: WebSocket, rate: int) -> None:
        await converse(connection, lambda: Waking(workshop, reviews, rate))

    return routes
