"""The explorer: one page that takes a spreadsheet to a costed report, in a notebook or as an app.

The browser owns what the user types. It sends the whole case with every request, and the kernel
answers with *parts* of a view, which never change a cell. Read ``session.py`` first, and then
``web/store.js``.

- ``page`` and ``browser`` make the widget, and ``program`` has the controls for scripts.
- ``opening`` and ``pending_file`` start a plant, and ``saved_work`` keeps it on disk.
- ``designing`` and ``search`` find a network, and ``changing`` edits, rates and retrofits it.
- ``views`` turns results into parts, beside ``comparison`` and ``downloads``.
- ``action_queue`` keeps all work off the kernel's own thread.
- ``server`` serves the page for ``hensnb app``.
"""

from hensnb.app.page import Explorer

__all__ = ["Explorer"]
