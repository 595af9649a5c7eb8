"""The inner loops, compiled by numba. Tests hold each one equal to its CVXPY model.

Whether some matches can exchange all the heat is a maximum flow problem. The kernels solve it
in exact integers, and update the flow when one match changes, so the search can try thousands
of networks a second. Read ``chains.py`` first, for the graph, and then ``max_flow.py``.
"""
