"""The widget that holds the page's JavaScript, and carries messages to it and from it."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from hensnb.core import limits

_WEB = Path(__file__).with_name("web")
#: The scripts share one scope, in this order.
_SCRIPTS = ("dom", "store", "link", "grid", "plant", "network", "changes", "main")


class PageWidget(anywidget.AnyWidget):
    """Joins the pieces that ``link.js`` sends. Jupyter would silently drop one large message.

    ``receive`` gets a request and its content. That is None if it is over the limit for a file.
    """

    _esm = "\n".join((_WEB / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS)
    _css = (_WEB / "page.css").read_text(encoding="utf-8")
    limit = traitlets.Int(limits.FILE_BYTES).tag(sync=True)

    def __init__(self, receive: Callable[[dict[str, Any], bytes | None], None]) -> None:
        super().__init__()
        self.receive = receive
        self._pieces: dict[str, bytearray] = {}
        self.on_msg(self._take)

    def _take(self, _: Any, request: dict[str, Any], buffers: Sequence[Any]) -> None:
        content = self._pieces.setdefault(request["id"], bytearray())
        if request["size"] <= self.limit:
            content += b"".join(buffers)
        if request["last"]:
            del self._pieces[request["id"]]
            self.receive(request, bytes(content) if len(content) == request["size"] else None)
