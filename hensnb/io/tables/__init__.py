"""From a user's spreadsheet, text table or records to a `Problem`, or to a list of exchangers.

The reader is five stages. Each returns new, frozen data, and changes nothing that it was given.

1. **Cells.** ``text``, ``html``, ``workbook`` and ``records`` turn every format into a
   `cells.Sheet`.
2. **Blocks.** `blocks.layout_of` finds a sheet's tables and its settings.
3. **Headers.** `headers.table_of` sorts a block's ``rows``, and settles what each column means.
   Then `choosing.select` picks the sheets and the ``periods``, and asks about what is ``unknown``.
4. **Values.** `values.records_of` reads each row's numbers in the problem's ``scales``.
5. **Streams, or exchangers.** Only this stage differs for the two kinds of table. ``exchangers``
   has one. The other runs through ``entries`` and ``heat`` to ``streams``.

Start with `plant.plant_in`, which runs them all, and ``meanings``, which lists what a column can
mean. ``words``, ``labels``, ``numbers`` and ``units`` each interpret one piece of text.

Three rules hold throughout. Headers, units and the user's ``options`` decide what a column means,
and its numbers never do. Whatever else could change the result raises a question
(`hensnb.core.questions`). Plumbing is left to libraries.
"""
