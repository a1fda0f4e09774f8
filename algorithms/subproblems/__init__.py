"""Operating one year at one node, from the terms of `model.operations`.

What is solved     years → problem
By what            markets, kernel or general_solver; certified tries them in that order
What is learnt     cuts, from prices that clipping and reservoirs have made valid
For many blocks    oracle
"""
