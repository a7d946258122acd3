"""A recogniser's last graph, since building one can take longer than the search."""

from pathlib import Path

from asr.acoustic import Model
from asr.decoding.search.graph import GraphSearch
from asr.decoding.search.weights import Search
from asr.support.files import FilePath
from asr.support.watching import stamp_of


class GraphCache:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._last: tuple[object, GraphSearch] | None = None

    def of(
        self,
        search: Search,
        grammar: FilePath | None,
        lm: FilePath | None,
        text: str | None,
        encoding: str | None,
    ) -> GraphSearch:
        files = [path and (path, stamp_of(Path(path))) for path in (grammar, lm)]
        key, last = (files, text, encoding, search), self._last
        if last is None or last[0] != key:
            last = self._last = key, GraphSearch.of(self._model, search, grammar, lm, text, encoding)
        return last[1]
