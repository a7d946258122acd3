"""`asr encoder`."""

from typing import Annotated

from typer import Argument

from asr.cli import options, terminal


def encoder(
    name_or_folder: Annotated[
        str,
        Argument(
            metavar="NAME_OR_FOLDER", help="whisper-base or whisper-tiny to download, or a folder of weights."
        ),
    ],
    json: options.Json = False,
) -> None:
    """Put a pretrained encoder in this user's cache, so that no later command needs the network."""
    from asr.errors import ModelError
    from asr.features.encoders import cache, chosen_encoder

    with terminal.progress_bar() as progress:
        name = chosen_encoder(name_or_folder, progress).name
    if not cache.read(name):
        raise ModelError("cannot be written; set XDG_CACHE_HOME to a folder that can", cache.path_of(name))
    if json:
        return terminal.show_json({"encoder": name, "path": str(cache.path_of(name))})
    return terminal.show(f"{name} is ready in {cache.path_of(name)}")
