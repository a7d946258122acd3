"""Fetching parts of one pinned file from the Hugging Face Hub. No other code uses the internet."""

import logging
import os
import ssl
from collections.abc import Iterator, Sequence
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple

from asr.errors import ModelError
from asr.support.progress import Progress

logger = logging.getLogger(__name__)

PROXY_VARIABLES = "https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY", "http_proxy", "HTTP_PROXY"


class HubFile(NamedTuple):
    repository: str
    revision: str
    name: str
    n_bytes: int

    @property
    def url(self) -> str:
        return f"https://huggingface.co/{self.repository}/resolve/{self.revision}/{self.name}"


def in_hub_cache(file: HubFile) -> Path | None:
    """Where another program has left the whole file."""
    from huggingface_hub import try_to_load_from_cache

    cached = try_to_load_from_cache(file.repository, file.name, revision=file.revision)
    return Path(cached) if isinstance(cached, str) else None


def download(file: HubFile, ranges: Sequence[range], progress: Progress) -> list[bytes]:
    """Only those rising ranges of bytes. A server that knows no ranges sends the whole file, once."""
    from huggingface_hub import constants

    if constants.HF_HUB_OFFLINE:
        raise ModelError("HF_HUB_OFFLINE forbids downloading it")
    n_wanted = sum(map(len, ranges))
    logger.info(f"Downloading {file.repository} from huggingface.co, once: {n_wanted / 1e6:.0f} MB")
    parts = [bytearray() for _ in ranges]
    try:
        for asked, asked_part in zip(ranges, parts, strict=True):
            for offset, block in _blocks(file, asked) if len(asked_part) < len(asked) else ():
                for wanted, part in zip(ranges, parts, strict=True):
                    if (skipped := wanted.start + len(part) - offset) >= 0:
                        part += block[skipped : max(wanted.stop - offset, 0)]
                progress(f"Downloading {file.repository}", sum(map(len, parts)) / n_wanted)
    except ModelError:
        raise
    except Exception as failure:  # Each release of the client raises its HTTP library's own errors.
        raise ModelError(f"it could not be downloaded ({_cause_of(failure)})") from failure
    return list(map(bytes, parts))


def _blocks(file: HubFile, asked: range) -> Iterator[tuple[int, bytes]]:
    """What the server sends, each block with its place in the file."""
    from huggingface_hub import constants, get_session, hf_hub_url

    url = hf_hub_url(file.repository, file.name, revision=file.revision)
    headers = {"Range": f"bytes={asked.start}-{asked.stop - 1}", "Accept-Encoding": "identity"}
    timeout = constants.HF_HUB_DOWNLOAD_TIMEOUT
    with get_session().stream(
        "GET", url, headers=headers, timeout=timeout, follow_redirects=True
    ) as response:
        if not response.is_success:
            answer = f"{response.status_code} {response.reason_phrase}"
            raise ModelError(f"it could not be downloaded ({response.url.host} answered {answer})")
        offset = asked.start if response.status_code == HTTPStatus.PARTIAL_CONTENT else 0
        for block in response.iter_bytes():
            yield offset, block
            offset += len(block)


def _cause_of(failure: BaseException) -> str:
    """Whose fault it is: the hub is to blame only if it was reached."""
    chain: list[BaseException] = [failure]
    while (deeper := chain[-1].__cause__ or chain[-1].__context__) and deeper not in chain:
        chain.append(deeper)
    kind, detail = type(failure).__name__, str(chain[-1]) or type(chain[-1]).__name__
    if any(isinstance(link, ssl.SSLCertVerificationError) for link in chain):
        return f"the server's certificate is not trusted; behind a proxy, set SSL_CERT_FILE: {detail}"
    if kind.startswith(("Read", "RemoteProtocol")):
        return f"the connection broke off: {detail}"
    if proxy := next((name for name in PROXY_VARIABLES if os.environ.get(name)), None):
        return f"the proxy in {proxy} cannot be used: {detail}"
    return f"this machine seems to be offline: {detail}"
