"""An interior-point method for any block's terms, whose iterations take time linear in the number of steps.

standard_form → program → interior_point, whose Newton steps are normal_equations → elimination
"""
