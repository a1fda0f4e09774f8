"""An interior-point method for any subproblem, whose iterations take time linear in the number of steps.

`standard_form` builds the program, `iteration` minimises it [1] by `newton` steps, and `normal_equations` and
`chain` solve for those, on the pattern that `sparsity` finds. They eliminate in the order of time, as
interior-point methods for control do [2].

References
----------
[1] S. Mehrotra, "On the implementation of a primal-dual interior point method", SIAM Journal on
    Optimization 2(4), 575–601, 1992.
[2] C. V. Rao, S. J. Wright and J. B. Rawlings, "Application of interior-point methods to model predictive
    control", Journal of Optimization Theory and Applications 99(3), 723–757, 1998.
"""
