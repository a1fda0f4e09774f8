"""The Benders subproblem: operating one year at one node, with capacities and storage levels fixed.

Both `year_benders` and `path_benders` solve their subproblems here.

    classes         groups the node-years that have the same constraints, so that they share cuts
    problem         one subproblem, and what a solution of it holds
    solve           tries merit_order, then interior_point, then a general LP solver
    cuts            makes a valid cut of any duals, once junctions, reservoirs and clipping have mended them
    cut_sets        gives the feasibility cuts that follow from the network's peaks
    evaluation      from a subproblem to its cost or infeasibility, and its cuts
    batch           evaluates many, on threads or on a cluster
    oracle          does so for the node-years of a master's solution
    stress          does so in the recorded years and in the windows of outages
"""
