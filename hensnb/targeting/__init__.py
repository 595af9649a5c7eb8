"""Step 1 of the sequential method: the least utility cost (Appendix F of the paper).

The temperature scale is cut into intervals, and surplus heat cascades from each to the next. That
gives the energy targets and the pinches. An LP then sizes the utilities, which join the streams
in the `Instance` that step 2 solves. Read ``targets.py`` first.
"""
