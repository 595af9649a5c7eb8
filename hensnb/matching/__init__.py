"""Step 2 of the sequential method: choose the matches, by any method.

`solve` runs every method. It checks the settings, enforces the time limit, and checks the answer.
Read ``solve.py`` first.

The default method, ``auto``, is our own. A local search drops a match, and swaps others until all
the heat flows again. Meanwhile branch and cut rules out one count after another. They run in
threads that share the *incumbent*, the best network so far, and stop when the bound meets it.

======================  ====================================================================
``solve.py``            Any method, which ``supervision.py`` holds to its memory and its time
``routing.py``          From matches to checked heats
``exact.py``            The paper's MILPs as methods, and as a prover for ``auto``
``auto.py``             The default method, whose workers share ``incumbent.py``
``local_search.py``     Its search for networks, with ``subproblems.py``
``branch_and_cut.py``   Its proofs, with ``shared_proof.py``
``kernels/``            Its compiled parts. **A new cut goes into** ``kernels/cuts.py``.
``units.py``            The fewest exchanger units, in place of matches
``alternatives.py``     Many good networks
``sweep.py``            One solve for each ΔTmin
``open_model.py``       Solving a MILP that the user changes, through ``changeable_model.py``
``changed_search.py``   The search of ``auto`` with the costs and rows of ``terms.py``
``separation.py``       The cuts, for a model of the user's own
======================  ====================================================================
"""
