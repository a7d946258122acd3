"""`asr studio`."""

import logging
import secrets
import threading
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from asr.cli import hosting, terminal
from asr.cli.stopping import signals_noted, until_stopped
from asr.support.extras import require_extra


@until_stopped()
def studio(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Where the takes are kept; made if need be.")],
    review: Annotated[
        list[Path] | None,
        Option(metavar="FOLDER", help="Review the clips that --save keeps here; may be repeated."),
    ] = None,
    host: Annotated[str, Option(help="Any address but loopback is guarded by a token.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any free port.")] = 8765,
    browser: Annotated[bool, Option(help="Open the page.")] = True,
) -> None:
    """Record, train and try out words in the browser, and correct its mistakes."""
    require_extra("studio", "fastapi", "uvicorn", "websockets")
    import webbrowser

    from asr.studio import create_app, run

    # The folder is read and trained on again at every change, and its notes would fill the terminal.
    for package in ("asr.corpus", "asr.training"):
        logging.getLogger(package).setLevel(logging.WARNING)
    with hosting.listen_on(host, port) as listener:
        token = None if hosting.is_loopback(listener) else secrets.token_urlsafe(24)
        app = create_app(folder, token, review or ())
        url = f"http://{hosting.location(listener)}/" + (f"?token={token}" if token else "")
        if token:
            terminal.tell(
                "warning: whoever has this address can hear and change the takes; it is not encrypted"
            )
        with signals_noted() as should_stop:
            terminal.tell("The studio is at this address. Press Ctrl-C to stop.")
            terminal.show(url)
            if browser:  # Some browsers return only when they are closed.
                threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
            run(app, listener, should_stop)
