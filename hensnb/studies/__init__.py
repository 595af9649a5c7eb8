"""Studies: a grid of instances, methods and seeds, run in parallel.

Each run happens in a child process, so a method that crashes or hangs costs only its own row. A
finished run is stored at once under a hash of its inputs, so a study resumes where it stopped.
Read ``runner.py`` first.
"""
