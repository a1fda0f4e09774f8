"""An interior-point method for one block, whose iterations take time linear in the number of steps."""
