"""A given plan against outages. The operator knows each outage's hours in advance, as the plan does.

`islanding` operates a plan in any window, and `study` asks the questions of `analysis=outages`.
"""
