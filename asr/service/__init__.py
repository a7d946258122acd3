"""A Wyoming speech-to-text and wake-word service. It needs the `serve` extra."""

from asr.service.conversation import Service
from asr.service.server import Server, address_of

__all__ = ["Server", "Service", "address_of"]
