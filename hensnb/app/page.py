"""The explorer as a widget: the browser's script, joined to a `Session` in the kernel."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from hensnb.app.search import MOVES_PER_SECOND
from hensnb.app.session import Request, Session
from hensnb.core import limits
from hensnb.methods import check_settings
from hensnb.runtime.clock import DEFAULT_SECONDS
from hensnb.synthesis.network import Design

_WEB = Path(__file__).with_name("web")
#: The scripts share one scope, in this order.
_SCRIPTS = ("dom", "store", "link", "grid", "plant", "network", "changes", "main")


class Explorer(anywidget.AnyWidget):
    """A page that takes a stream table to a costed network or a retrofit, and to its report.

    Parameters
    ----------
    folder
        Where to look for stream tables to offer.
    time_limit
        About how many seconds a first search takes. It sets a budget of moves, and no clock, so
        that the same inputs give the same design.
    """

    _esm = "\n".join((_WEB / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)
    _css = (_WEB / "page.css").read_text(encoding="utf-8")
    #: The most bytes of an upload. Of a larger file, only the size reaches the session.
    limit = traitlets.Int(limits.FILE_BYTES).tag(sync=True)

    def __init__(self, folder: str | Path = ".", time_limit: float = 3) -> None:
        check_settings(time_limit, 0, None)
        super().__init__()
        seconds = min(time_limit or DEFAULT_SECONDS, 1e6)
        first_moves = max(round(seconds * MOVES_PER_SECOND), 100)
        self.session = Session(Path(folder), first_moves, self.send)
        self._pieces: dict[str, bytearray] = {}
        self.on_msg(self._take_piece)

    def _take_piece(self, _: Any, request: Request, buffers: Sequence[Any]) -> None:
        """Join the pieces that ``link.js`` sends. Jupyter would silently drop one large message."""
        content = self._pieces.setdefault(request["id"], bytearray())
        if request["size"] <= self.limit:
            content += b"".join(buffers)
        if request["last"]:
            del self._pieces[request["id"]]
            is_whole = len(content) == request["size"]
            self.session.receive(request, bytes(content) if is_whole else b"")

    @property
    def design(self) -> Design | None:
        """The design for the inputs on the page, once it is found. With an error it is None."""
        self.session.wait()
        return None if self.session.work["file"] else self.session.results.shown.design

    def close(self) -> None:
        if "session" in vars(self):
            self.session.results.runner.close()
        super().close()

    def __repr__(self) -> str:
        return "The explorer: open this notebook in JupyterLab to use it."
