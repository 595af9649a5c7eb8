"""The explorer: one page that takes a spreadsheet to a costed report, in a notebook or as an app.

The browser owns what the user types. It sends the whole work with every request, and the kernel
answers with *parts*, such as the targets or the network, for the page to show. No answer changes
what the user typed. Read ``document.py`` first, and then ``session.py`` and ``web/store.js``.

- ``page`` is the widget, and ``session`` answers its requests.
- ``document`` says what the work is, and keeps it on disk. ``opening`` starts a plant.
- ``results`` works out what to show, and remembers it under the ``keys`` of its inputs. ``search``
  finds a network in a child process, and ``changing`` edits, rates and retrofits it.
- ``views`` turns results into parts, ``kept`` compares cases, and ``downloads`` makes files.
- ``server`` serves the page for ``hensnb app``.
"""

from hensnb.app.page import Explorer

__all__ = ["Explorer"]
