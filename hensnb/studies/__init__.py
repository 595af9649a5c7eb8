"""Studies: a grid of instances, methods and seeds, run in parallel.

Each run happens in a child process, so a method that crashes or hangs costs only its own row. A
finished run is stored at once under a hash of its inputs, so a study resumes where it stopped.

- ``runner`` has `study`, and hands the runs to workers. Read it first.
- ``run`` is one run, its record and its key. The key of a user's function is a hash of its code.
- ``store`` is the folder of finished runs, and ``version_1`` finds those of releases before 2.0.
- ``results`` makes the table of a study, and summaries of it.
"""
