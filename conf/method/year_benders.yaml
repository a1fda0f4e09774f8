# Benders decomposition by node and year, with a shared pool of cuts: the fastest method.
name: year_benders
variant_of: year_benders
